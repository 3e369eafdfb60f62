import { setMaxListeners } from 'node:events';
import pLimit from 'p-limit';
import { VerkError } from '../../shared/errors.js';
import { play } from '../../shared/rollouts/play.js';
import type { Sampler } from '../../shared/rollouts/sampler.js';
import { type BriefGroup, type RolloutsRequest, rolloutsRequestSchema } from '../../shared/schemas/rollouts.js';
import { parseOrThrow } from '../../shared/validation.js';
import { allOrNone } from '../base/all-or-none.js';
import { Transport } from './transport.js';
import { SocketJudge } from './socket-judge.js';

/** Shards that are open together when there are no rounds. They may all share one Worker's memory. */
const OPEN_SHARDS = 4;

/** Plays the trajectories in this process, and sends each attempt to the Worker over a socket. */
export class SocketTransport extends Transport {
  protected async play(shards: RolloutsRequest[], sampler: Sampler, detail: 'whole' | 'brief'): Promise<BriefGroup[]> {
    const playShard = async (shard: RolloutsRequest, outer: AbortSignal): Promise<BriefGroup[]> => {
      const plan = parseOrThrow(rolloutsRequestSchema, { ...shard, brief: detail === 'brief' });
      const ended = new AbortController();
      const signal = AbortSignal.any([outer, ended.signal]);
      setMaxListeners(0, signal);
      const judge = new SocketJudge(plan, { ...this.worker.options, signal });
      signal.addEventListener('abort', () => judge.close(signal.reason));
      try {
        return await play(plan, judge, sampler, signal);
      } finally {
        ended.abort(new VerkError('cancelled', 'these rollouts have ended', 499));
      }
    };
    const limit = pLimit(sampler.inRounds ? 1 : OPEN_SHARDS);
    return (await allOrNone(shards, limit, playShard, this.worker.options.signal)).flat();
  }
}

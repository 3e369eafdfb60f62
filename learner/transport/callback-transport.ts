import { VerkError } from '../../shared/errors.js';
import { LIMITS } from '../../shared/limits.js';
import { attemptSeed } from '../../shared/rollouts/play.js';
import type { SampleAttempts, Sampler } from '../../shared/rollouts/sampler.js';
import type { BriefGroup, RolloutsRequest } from '../../shared/schemas/rollouts.js';
import type { SamplerServer } from '../samplers/server/server.js';
import { Transport } from './transport.js';
import type { ReachedWorker } from './worker.js';

/** Has the Worker play the trajectories, which calls back to this process's server for each round of attempts. */
export class CallbackTransport extends Transport {
  constructor(
    worker: ReachedWorker,
    private readonly server: SamplerServer,
  ) {
    super(worker, LIMITS.rolloutTokens);
  }

  override async close(): Promise<void> {
    await Promise.all([this.server.stop(), super.close()]);
  }

  protected async play(shards: RolloutsRequest[], sampler: Sampler, detail: 'whole' | 'brief'): Promise<BriefGroup[]> {
    // Contexts do not go through the Worker, so they are kept here under their attempts' seeds.
    const contexts = new Map<number, number[] | undefined>();
    const sample: SampleAttempts = async (requests, sampling, signal) => {
      const sampled = await sampler.sample(requests, sampling, signal);
      requests.forEach(({ seed }, index) => contexts.set(seed, sampled[index].context));
      return sampled;
    };
    this.server.serve({ version: sampler.version, sample });
    const groups: BriefGroup[] = [];
    for (const shard of shards) {
      const reply = await (detail === 'brief' ? this.client.briefRollouts(shard) : this.client.rollouts(shard));
      for (const [group, { trajectories }] of reply.groups.entries()) {
        for (const [trajectory, { attempts }] of trajectories.entries()) {
          const seeds = attempts.map((_, attempt) => attemptSeed(shard, { group, trajectory, attempt }));
          if (seeds.length > 0 && !contexts.has(seeds[0])) {
            throw new VerkError(
              'wrong_learner',
              `the Worker's LEARNER_URL leads to another learner, not to ${this.server.url}`,
            );
          }
          seeds.forEach((seed, attempt) => Object.assign(attempts[attempt], { context: contexts.get(seed) }));
        }
      }
      groups.push(...reply.groups);
    }
    return groups;
  }
}

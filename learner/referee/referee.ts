import { setMaxListeners } from 'node:events';
import pLimit from 'p-limit';
import type { VerkClient } from '../../shared/client.js';
import { VerkError } from '../../shared/errors.js';
import { batches } from '../../shared/http/batches.js';
import { LIMITS } from '../../shared/limits.js';
import { play } from '../../shared/rollouts/play.js';
import {
  type BriefGroup,
  type RolloutGroup,
  type RolloutsRequest,
  rolloutsRequestSchema,
} from '../../shared/schemas/rollouts.js';
import { parseOrThrow } from '../../shared/validation.js';
import { allOrNone } from '../base/all-or-none.js';
import type { OpenTasks } from '../tasks/open-tasks.js';
import type { PolicyHost } from '../samplers/versioned-sampler.js';
import { DEFAULT_LEARNER_PORT, type LearnerServer, startLearnerServer } from '../samplers/server/server.js';
import { SocketReferee } from './socket-judge.js';
import { callbackToken, type EdgeSettings, type LinkEvents, type ReachedWorker, reachWorker } from './worker.js';

export type SizedRollouts = RolloutsRequest & { groupSize: number; sampling: { maxTokens: number } };

/** Of the problems of one call, each counted with the caller's prompts. */
const SHARD_CHARACTERS = 1_000_000;
/** Shards that are open together when there are no rounds. They may all share one Worker's memory. */
const OPEN_SHARDS = 4;

/** A policy and the Worker that judges it: the one path that every attempt takes. */
export class RelayLink {
  readonly client: VerkClient;
  readonly tasks: OpenTasks;

  /** With a `server`, the Worker calls back to that. Otherwise this process dials out. */
  private constructor(
    private readonly host: PolicyHost,
    private readonly settings: EdgeSettings,
    private readonly worker: ReachedWorker,
    private readonly server?: LearnerServer,
  ) {
    ({ client: this.client, tasks: this.tasks } = worker);
  }

  /** If `env` is a task file, a local Worker serves it. */
  static async open(host: PolicyHost, settings: EdgeSettings, events: LinkEvents, env = ''): Promise<RelayLink> {
    const token = callbackToken(settings);
    const { learnerPort: port = DEFAULT_LEARNER_PORT, learnerAddress: address } = settings;
    const server = token ? await startLearnerServer(host, { token, port, address }) : undefined;
    try {
      return new RelayLink(host, settings, await reachWorker(settings, events, env), server);
    } catch (error) {
      await server?.stop();
      throw error;
    }
  }

  /** Rollouts of the host's present version, in as many calls as they need. */
  rollouts(request: SizedRollouts): Promise<RolloutGroup[]> {
    return this.inShards(request, false, (shard) => this.client.rollouts(shard));
  }

  briefRollouts(request: SizedRollouts): Promise<BriefGroup[]> {
    return this.inShards(request, true, (shard) => this.client.briefRollouts(shard));
  }

  async close(): Promise<void> {
    await Promise.all([this.server?.stop() ?? this.host.withdraw(), this.worker.close()]);
  }

  /** Whole groups, as many in a call as the Worker's limits allow. */
  private shardsOf(request: SizedRollouts): RolloutsRequest[] {
    const { groupSize, maxAttempts, sampling, prompts = {} } = request;
    const attempts = Math.min(
      LIMITS.rolloutAttempts,
      this.server ? LIMITS.rolloutTokens / sampling.maxTokens : Infinity,
    );
    const most = Math.min(
      attempts / (groupSize * maxAttempts),
      LIMITS.batchItems,
      this.settings.shardProblems ?? Infinity,
    );
    const wording = JSON.stringify(prompts).length;
    let next = request.problemOffset ?? 0;
    return batches(request.problems, [
      { size: () => 1, limit: most },
      { size: (problem) => JSON.stringify(problem).length + wording, limit: SHARD_CHARACTERS },
    ]).map((problems) => {
      next += problems.length;
      return { ...request, problems, problemOffset: next - problems.length, policyVersion: this.host.version };
    });
  }

  private async inShards<Group extends BriefGroup>(
    request: SizedRollouts,
    brief: boolean,
    post: (shard: RolloutsRequest) => Promise<{ groups: Group[] }>,
  ): Promise<(Group | RolloutGroup)[]> {
    const run = (shard: RolloutsRequest, signal: AbortSignal): Promise<(Group | RolloutGroup)[]> =>
      this.server ? this.calledBack(() => post(shard)) : this.overSocket({ ...shard, brief }, signal);
    const together = pLimit(this.server || this.host.oneAtATime ? 1 : OPEN_SHARDS);
    return (await allOrNone(this.shardsOf(request), together, run, this.worker.options.signal)).flat();
  }

  private async overSocket(shard: object, outer: AbortSignal): Promise<RolloutGroup[]> {
    const plan = parseOrThrow(rolloutsRequestSchema, shard);
    const ended = new AbortController();
    const signal = AbortSignal.any([outer, ended.signal]);
    setMaxListeners(0, signal);
    const referee = new SocketReferee(plan, { ...this.worker.options, signal });
    signal.addEventListener('abort', () => referee.close(signal.reason));
    try {
      return (await play(plan, referee, (request) => this.host.generate(request, signal), this.host.oneAtATime)).groups;
    } finally {
      ended.abort(new VerkError('cancelled', 'these rollouts have ended', 499));
    }
  }

  private async calledBack<Group extends BriefGroup>(post: () => Promise<{ groups: Group[] }>): Promise<Group[]> {
    const callsBefore = this.host.calls;
    const { groups } = await post();
    const wasSampled = groups.some((group) => group.trajectories.some(({ attempts }) => attempts.length > 0));
    if (!wasSampled || this.host.calls > callsBefore) return groups;
    throw new VerkError(
      'wrong_learner',
      `the Worker's LEARNER_URL leads to another learner, not to ${this.server?.url}`,
    );
  }
}

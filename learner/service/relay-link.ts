import { chunks } from '../../shared/arrays.js';
import type { VerkClient } from '../../shared/client.js';
import { VerkError } from '../../shared/errors.js';
import { LIMITS } from '../../shared/limits.js';
import type { BriefGroup, RolloutGroup, RolloutsRequest } from '../../shared/schemas/rollouts.js';
import type { Config } from '../config/resolve.js';
import { newSecret } from '../secret.js';
import type { OpenTasks } from '../tasks/open-tasks.js';
import type { PolicyHost } from './policy-host.js';
import { DEFAULT_LEARNER_PORT, type LearnerServer, startLearnerServer } from './server.js';
import { type LinkEvents, type ReachedWorker, reachWorker } from './worker.js';

export type SizedRollouts = RolloutsRequest & { groupSize: number; sampling: { maxTokens: number } };

function learnerToken(edgeUrl: string | undefined): string {
  if (edgeUrl === undefined) return newSecret();
  const token = process.env.VERK_LEARNER_TOKEN?.trim();
  if (token) return token;
  throw new VerkError('missing_token', `set VERK_LEARNER_TOKEN to the LEARNER_TOKEN of the Worker at ${edgeUrl}`);
}

/** A policy's service with a Worker that relays to it: the one path that every attempt takes. */
export class RelayLink {
  readonly client: VerkClient;
  readonly tasks: OpenTasks;

  private constructor(
    private readonly host: PolicyHost,
    private readonly settings: Config['edge'],
    private readonly learner: LearnerServer,
    private readonly worker: ReachedWorker,
  ) {
    ({ client: this.client, tasks: this.tasks } = worker);
  }

  /** If `env` is a task file, a local Worker serves it. */
  static async open(host: PolicyHost, settings: Config['edge'], events: LinkEvents, env = ''): Promise<RelayLink> {
    const token = learnerToken(settings.url);
    const port = settings.learnerPort ?? (settings.url ? DEFAULT_LEARNER_PORT : 0);
    const learner = await startLearnerServer(host, { token, port, address: settings.learnerAddress });
    const bindings = {
      LEARNER_URL: learner.url,
      LEARNER_TOKEN: token,
      LEARNER_TIMEOUT_SECONDS: settings.timeoutSeconds,
    };
    try {
      return new RelayLink(host, settings, learner, await reachWorker(settings, events, env, bindings));
    } catch (error) {
      await learner.stop();
      throw error;
    }
  }

  /** Problems in one call: whole groups, as many as the Worker's limits allow. */
  shardSize({ groupSize, maxAttempts, sampling }: Omit<SizedRollouts, 'problems'>): number {
    const attempts = Math.min(LIMITS.rolloutAttempts, LIMITS.rolloutTokens / sampling.maxTokens);
    const most = Math.min(Math.floor(attempts / (groupSize * maxAttempts)), LIMITS.batchItems);
    return Math.max(1, Math.min(most, this.settings.shardProblems ?? most));
  }

  /** Rollouts of the host's present version, in as many calls as they need. */
  rollouts(request: SizedRollouts): Promise<RolloutGroup[]> {
    return this.inShards(request, (shard) => this.client.rollouts(shard));
  }

  briefRollouts(request: SizedRollouts): Promise<BriefGroup[]> {
    return this.inShards(request, (shard) => this.client.briefRollouts(shard));
  }

  async close(): Promise<void> {
    await Promise.all([this.learner.stop(), this.worker.close()]);
  }

  private async inShards<Group extends BriefGroup>(
    request: SizedRollouts,
    call: (shard: RolloutsRequest) => Promise<{ groups: Group[] }>,
  ): Promise<Group[]> {
    const groups: Group[] = [];
    for (const problems of chunks(request.problems, this.shardSize(request))) {
      const callsBefore = this.host.calls;
      const problemOffset = (request.problemOffset ?? 0) + groups.length;
      const reply = await call({ ...request, problems, problemOffset, policyVersion: this.host.version });
      const wasSampled = reply.groups.some((group) => group.trajectories.some(({ attempts }) => attempts.length > 0));
      if (wasSampled && this.host.calls === callsBefore) {
        throw new VerkError(
          'wrong_learner',
          `the Worker's LEARNER_URL leads to another learner, not to ${this.learner.url}`,
        );
      }
      groups.push(...reply.groups);
    }
    return groups;
  }
}

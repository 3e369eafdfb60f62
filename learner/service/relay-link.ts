import { chunks } from '../../shared/arrays.js';
import { VerkClient } from '../../shared/client.js';
import { isTaskFile } from '../../shared/environments/task.js';
import { VerkError } from '../../shared/errors.js';
import { LIMITS } from '../../shared/limits.js';
import type { BriefGroup, RolloutGroup, RolloutsRequest } from '../../shared/schemas/rollouts.js';
import type { Config } from '../config/resolve.js';
import { newSecret } from '../secret.js';
import { type OpenTasks, openTasks } from '../tasks/open-tasks.js';
import { type LocalEdge, startLocalEdge } from '../workerd/local-edge.js';
import type { PolicyHost } from './policy-host.js';
import { DEFAULT_LEARNER_PORT, type LearnerServer, startLearnerServer } from './server.js';

export type SizedRollouts = RolloutsRequest & { groupSize: number; sampling: { maxTokens: number } };

export interface LinkEvents {
  signal?: AbortSignal;
  note(message: string): void;
}

function learnerToken(edgeUrl: string | undefined): string {
  if (edgeUrl === undefined) return newSecret();
  const token = process.env.VERK_LEARNER_TOKEN?.trim();
  if (token) return token;
  throw new VerkError('missing_token', `set VERK_LEARNER_TOKEN to the LEARNER_TOKEN of the Worker at ${edgeUrl}`);
}

interface Edge {
  url: string;
  key?: string;
  /** Called when it cannot be reached. */
  revive?(): void;
  stop?(): Promise<void>;
}

/** A Worker under miniflare that relays to `learner` and, if it dies, comes back on the same port. */
async function ownEdge(learner: LearnerServer, token: string, timeoutSeconds: number, tasks: OpenTasks): Promise<Edge> {
  const key = newSecret();
  const bindings = {
    ...tasks.bindings,
    API_KEYS: key,
    LEARNER_URL: learner.url,
    LEARNER_TOKEN: token,
    LEARNER_TIMEOUT_SECONDS: timeoutSeconds,
  };
  const first = await startLocalEdge({ bindings, tasks: tasks.bundles });
  const port = Number(new URL(first.url).port);
  let current = Promise.resolve(first);
  const restart = async (dead: LocalEdge): Promise<LocalEdge> => {
    await dead.stop();
    // If it cannot start, the client's retries run out and name the edge.
    return startLocalEdge({ bindings, port }).catch(() => dead);
  };
  return {
    url: first.url,
    key,
    // The host of a Worker with bundled tasks restarts it by itself.
    revive: () => void (current = tasks.bundles.length > 0 ? current : current.then(restart)),
    stop: async () => (await current).stop(),
  };
}

/** A policy's service with a Worker that relays to it: the one path that every attempt takes. */
export class RelayLink {
  readonly client: VerkClient;

  private constructor(
    private readonly host: PolicyHost,
    private readonly settings: Config['edge'],
    private readonly learner: LearnerServer,
    private readonly edge: Edge,
    readonly tasks: OpenTasks,
    { signal, note }: LinkEvents,
  ) {
    this.client = new VerkClient({
      url: edge.url,
      key: edge.key,
      signal,
      retries: settings.retries,
      timeoutMs: settings.timeoutSeconds * 1000,
      onRetry(error, retry) {
        // An idle connection that closed during a long update fails once, and is no news.
        if (error.code === 'unreachable' && retry === 1) return;
        note(`Retry ${retry} of ${settings.retries}: ${error.message}`);
        if (error.code === 'unreachable' && retry === 2) edge.revive?.();
      },
    });
  }

  /** If `env` is a task file, a local Worker serves it. */
  static async open(host: PolicyHost, settings: Config['edge'], events: LinkEvents, env = ''): Promise<RelayLink> {
    const token = learnerToken(settings.url);
    const port = settings.learnerPort ?? (settings.url ? DEFAULT_LEARNER_PORT : 0);
    const learner = await startLearnerServer(host, { token, port, address: settings.learnerAddress });
    let edge: Edge | undefined;
    let tasks: OpenTasks | undefined;
    try {
      tasks = await openTasks(isTaskFile(env) ? [env] : []);
      edge = settings.url
        ? { url: settings.url, key: process.env.VERK_API_KEY?.trim() }
        : await ownEdge(learner, token, settings.timeoutSeconds, tasks);
      const link = new RelayLink(host, settings, learner, edge, tasks, events);
      await link.client.health();
      return link;
    } catch (error) {
      await Promise.all([learner.stop(), edge?.stop?.(), tasks?.close()]);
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
    await Promise.all([this.learner.stop(), this.edge.stop?.(), this.tasks.close()]);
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

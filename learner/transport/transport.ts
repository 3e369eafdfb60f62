import type { VerkClient } from '../../shared/client.js';
import { batches } from '../../shared/http/batches.js';
import { LIMITS } from '../../shared/limits.js';
import type { Sampler } from '../../shared/rollouts/sampler.js';
import type { BriefGroup, RolloutGroup, RolloutsRequest } from '../../shared/schemas/rollouts.js';
import type { ReachedWorker } from './worker.js';

export type SizedRollouts = RolloutsRequest & { groupSize: number; sampling: { maxTokens: number } };

/** A limit on the problems of one call, each counted with the caller's prompts. */
const SHARD_CHARACTERS = 1_000_000;

const MOST_WARNINGS = 10;

/** Has a Worker judge a sampler's attempts: the one path that every attempt takes. */
export abstract class Transport {
  readonly client: VerkClient;
  private readonly warnings = new Set<string>();

  /** `mostTokens` limits the tokens that one call to the Worker may sample. */
  constructor(
    readonly worker: ReachedWorker,
    private readonly mostTokens = Infinity,
  ) {
    this.client = worker.client;
  }

  async rollouts(request: SizedRollouts, sampler: Sampler): Promise<RolloutGroup[]> {
    return this.withWarningsTold(await this.play(this.shardsOf(request, sampler), sampler, 'whole')) as RolloutGroup[];
  }

  /** Rollouts with only what an update needs: no responses, details or hidden state. */
  async briefRollouts(request: SizedRollouts, sampler: Sampler): Promise<BriefGroup[]> {
    return this.withWarningsTold(await this.play(this.shardsOf(request, sampler), sampler, 'brief'));
  }

  close(): Promise<void> {
    return this.worker.close();
  }

  /** Gives a group for each problem of the shards, in order. */
  protected abstract play(
    shards: RolloutsRequest[],
    sampler: Sampler,
    detail: 'whole' | 'brief',
  ): Promise<BriefGroup[]>;

  /** Each warning is told once, and is then no part of its attempts. */
  private withWarningsTold(groups: BriefGroup[]): BriefGroup[] {
    for (const { attempts } of groups.flatMap(({ trajectories }) => trajectories)) {
      for (const attempt of attempts) {
        if (attempt.warning === undefined) continue;
        if (!this.warnings.has(attempt.warning) && this.warnings.size < MOST_WARNINGS) {
          this.warnings.add(attempt.warning);
          this.worker.note(`Warning: ${attempt.warning}`);
        }
        delete attempt.warning;
      }
    }
    return groups;
  }

  /** Whole groups, as many in a call as the Worker's limits allow. */
  private shardsOf(request: SizedRollouts, { version }: Sampler): RolloutsRequest[] {
    const { groupSize, maxAttempts, sampling, prompts = {} } = request;
    const attempts = Math.min(LIMITS.rolloutAttempts, this.mostTokens / sampling.maxTokens);
    const most = Math.min(
      attempts / (groupSize * maxAttempts),
      LIMITS.batchItems,
      this.worker.settings.shardProblems ?? Infinity,
    );
    const wording = JSON.stringify(prompts).length;
    let next = request.problemOffset ?? 0;
    return batches(request.problems, [
      { size: () => 1, limit: most },
      { size: (problem) => JSON.stringify(problem).length + wording, limit: SHARD_CHARACTERS },
    ]).map((problems) => {
      next += problems.length;
      return { ...request, problems, problemOffset: next - problems.length, policyVersion: version };
    });
  }
}

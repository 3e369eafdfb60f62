import { sampleStd, sum } from '../statistics.js';

export type Baseline = 'mean' | 'leave-one-out';

export const STD_EPSILON = 1e-6;

/** The rewards that share a baseline. Its sums make every leave-one-out figure cost O(1). */
export class RewardSet {
  readonly size: number;
  readonly std: number;
  readonly total: number;

  constructor(rewards: readonly number[]) {
    this.size = rewards.length;
    this.total = sum(rewards);
    this.std = sampleStd(rewards);
  }

  /** The mean without `own`, a member's reward, if given. Undefined if nothing is left. */
  mean(own?: number): number | undefined {
    const count = own === undefined ? this.size : this.size - 1;
    return count > 0 ? (this.total - (own ?? 0)) / count : undefined;
  }

  /** The advantage of a member's reward. A set of equal rewards has nothing to compare with, and gives 0. */
  centre(reward: number, baseline: Baseline, { scale = false } = {}): number {
    // Not `=== 0`: rounding gives equal scores such as 0.1 a spread, which scaling would blow up.
    if (this.std < 1e-12) return 0;
    if (baseline === 'leave-one-out') return reward - (this.mean(reward) ?? reward);
    return (reward - (this.mean() ?? reward)) / (scale ? this.std + STD_EPSILON : 1);
  }
}

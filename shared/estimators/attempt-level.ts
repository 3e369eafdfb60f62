import { range } from '../arrays.js';
import { VerkError } from '../errors.js';
import { gradedTrajectories, rewardsAt, type Verdicts } from './group.js';
import { RewardSet } from './reward-set.js';

/**
 * The paper's AL estimator, leave-one-out. A failed attempt is rewarded with `continuation(n, k)`: V, the chance that
 * trajectory n still succeeds after failing its attempt k (both from 0). V is 0 after the last attempt and is not asked.
 * @example
 * attemptLevelAdvantages([[1], [0, 1]], 2, () => 0.25); // [[0.75], [-0.75, 0]]
 */
export function attemptLevelAdvantages(
  group: readonly Verdicts[],
  maxAttempts: number,
  continuation: (trajectory: number, attempt: number) => number,
): number[][] {
  const rewards = gradedTrajectories(group, maxAttempts).map((verdicts, n) =>
    verdicts.map((verdict, k) => {
      if (verdict === 1 || k === maxAttempts - 1) return verdict;
      const value = continuation(n, k);
      if (value >= 0 && value <= 1) return value;
      throw new VerkError('invalid_value', `continuation(${n}, ${k}): ${value} is not a probability`);
    }),
  );
  const sets = range(maxAttempts).map((k) => new RewardSet(rewardsAt(rewards, k)));
  return rewards.map((own) => own.map((reward, k) => sets[k].centre(reward, 'leave-one-out')));
}

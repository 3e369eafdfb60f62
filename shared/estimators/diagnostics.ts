import { z } from 'zod';
import { range } from '../arrays.js';
import { mean, sampleStd } from '../statistics.js';
import { calWeights } from './estimators.js';
import { finalReward, type RewardKind, rewardsAt, type Verdicts } from './group.js';
import type { Baseline } from './reward-set.js';

const figure = z.number().nullable();

/** Arrays have an entry for each attempt. Null means that nothing reached it. */
export const diagnosticsSchema = z.object({
  verAtK: figure.describe('Share of trajectories that succeeded within K attempts.'),
  meanScore: figure.optional().describe('With `scores`: the mean last score. A success is then a score of 1.'),
  meanAttempts: figure,
  attemptSuccess: z.array(figure).describe('Success rate of an attempt, given that it was reached.'),
  reached: z.array(z.int()).describe('Trajectories that reached an attempt.'),
  rewardStd: z.array(figure).describe("Standard deviation of an attempt's reward in a group, averaged over groups."),
  calWeight: z.array(figure).describe("CAL's weight, whichever estimator ran, averaged over groups."),
  zeroAdvantageShare: figure.describe('Share of groups in which every advantage is 0.'),
});
export type Diagnostics = z.infer<typeof diagnosticsSchema>;
export type Outcomes = Pick<Diagnostics, 'verAtK' | 'meanAttempts' | 'attemptSuccess' | 'reached'>;

export function summariseOutcomes(trajectories: readonly Verdicts[], maxAttempts: number): Outcomes {
  const rewards = range(maxAttempts).map((k) => rewardsAt(trajectories, k));
  return {
    verAtK: mean(trajectories.map(finalReward)),
    meanAttempts: mean(trajectories.map((verdicts) => verdicts.length)),
    attemptSuccess: rewards.map(mean),
    reached: rewards.map((set) => set.length),
  };
}

/** `groups` and `advantages` hold the graded trajectories only. */
export function diagnose(
  groups: Verdicts[][],
  advantages: number[][][],
  maxAttempts: number,
  baseline: Baseline,
  kind: RewardKind = 'groups',
): Diagnostics {
  const weights = groups.map((group) => calWeights(group, baseline));
  const stds = groups.map((group, g) => weights[g].map((_, k) => sampleStd(rewardsAt(group, k))));
  const meanByAttempt = (byGroup: number[][]): (number | null)[] =>
    range(maxAttempts).map((k) => mean(byGroup.filter((row) => row.length > k).map((row) => row[k])));
  const isAllZero = (group: number[][]): boolean => group.every((row) => row.every((advantage) => advantage === 0));
  return {
    ...summariseOutcomes(
      kind === 'scores' ? groups.flat().map((scores) => scores.map(Math.floor)) : groups.flat(),
      maxAttempts,
    ),
    ...(kind === 'scores' && { meanScore: mean(groups.flat().map(finalReward)) }),
    rewardStd: meanByAttempt(stds),
    calWeight: meanByAttempt(weights),
    zeroAdvantageShare: mean(advantages.filter((group) => group.length > 0).map((group) => Number(isAllZero(group)))),
  };
}

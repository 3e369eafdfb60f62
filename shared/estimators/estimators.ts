import { range } from '../arrays.js';
import { sum } from '../statistics.js';
import { finalReward, rewardsAt, type Verdicts } from './group.js';
import { type Baseline, RewardSet } from './reward-set.js';
import { areVerdicts, depthOf, laterShortfall, scoredCal, scoredLeaveOneOut } from './scored.js';

export interface Centring {
  baseline: Baseline;
  scale: boolean;
}

/** `values` are those of `al`, and empty for the others. */
type Estimator = (trajectories: readonly Verdicts[], centring: Centring, values: number[][]) => number[][];

/** S_k for each attempt that some trajectory reached. */
function reachedSets(trajectories: readonly Verdicts[]): RewardSet[] {
  return range(depthOf(trajectories)).map((k) => new RewardSet(rewardsAt(trajectories, k)));
}

/** w_k: the estimated chance that every attempt after k fails, leaving out the trajectory `own` if given. */
function laterFailure(sets: RewardSet[], own: Verdicts = []): number[] {
  const weights = sets.map(() => 1);
  for (let k = sets.length - 2; k >= 0; k--) weights[k] = weights[k + 1] * (1 - (sets[k + 1].mean(own[k + 1]) ?? 0));
  return weights;
}

const shortfalls = (trajectories: readonly Verdicts[]): number[] =>
  areVerdicts(trajectories) ? laterFailure(reachedSets(trajectories)) : laterShortfall(trajectories);

/** The group's CAL weight for each reached attempt. Under the mean baseline they average 1. */
export function calWeights(trajectories: readonly Verdicts[], baseline: Baseline): number[] {
  const weights = shortfalls(trajectories);
  const average = baseline === 'mean' ? sum(weights) / weights.length : 1;
  return weights.map((weight) => weight / average);
}

const tl: Estimator = (trajectories, { baseline, scale }) => {
  const finals = new RewardSet(trajectories.map(finalReward));
  return trajectories.map((own) => own.map(() => finals.centre(finalReward(own), baseline, { scale })));
};

const nal: Estimator = (trajectories, { baseline, scale }) => {
  const sets = reachedSets(trajectories);
  return trajectories.map((own) => own.map((reward, k) => sets[k].centre(reward, baseline, { scale })));
};

/** Verdicts take the paper's form, which rounds as it always has, so that a stored run goes on bit for bit. */
const cal: Estimator = (trajectories, centring, values) => {
  if (!areVerdicts(trajectories)) {
    return centring.baseline === 'mean'
      ? scoredCal(trajectories, centring)
      : scoredLeaveOneOut(trajectories, { isExact: false });
  }
  const sets = reachedSets(trajectories);
  const groupWeights = calWeights(trajectories, 'mean');
  return nal(trajectories, centring, values).map((advantages, n) => {
    const weights = centring.baseline === 'mean' ? groupWeights : laterFailure(sets, trajectories[n]);
    // Adding 0 turns the -0 of a zero weight into 0.
    return advantages.map((advantage, k) => advantage * weights[k] + 0);
  });
};

/**
 * Leave-one-out CAL is biased when a reached set has under two members. Here a trajectory's own end stands in where
 * no other goes on to the next attempt, and 0.5 is the baseline where no other reached this one.
 */
const calExact: Estimator = (trajectories) => {
  if (!areVerdicts(trajectories)) return scoredLeaveOneOut(trajectories, { isExact: true });
  const sets = reachedSets(trajectories);
  const endsAfter = sets.map(
    (_, k) => new RewardSet(trajectories.filter((verdicts) => verdicts.length > k + 1).map(finalReward)),
  );
  return trajectories.map((own) =>
    own.map((reward, k) => {
      const base = sets[k].mean(reward) ?? 0.5;
      const rescued = endsAfter[k].mean(own.length > k + 1 ? finalReward(own) : undefined);
      return rescued === undefined ? finalReward(own) - base : (1 - rescued) * (reward - base) + 0;
    }),
  );
};

/**
 * The paper's AL rewards a failure with V. CAL gives all of a group's failures at one attempt the same V, so AL is CAL
 * plus how far a failure's own V lies from that of the rest, on the scale that CAL has put that attempt on.
 */
const al: Estimator = (trajectories, centring, values) => {
  const sets = reachedSets(trajectories);
  const failures = sets.map((_, k) => new RewardSet(rewardsAt(values, k)));
  const meanWeight = sum(shortfalls(trajectories)) / sets.length;
  const extra = (value: number, k: number): number => {
    if (sets[k].size < 2) return 0;
    // With no other failure to go by, CAL has taken V to be 0.
    if (centring.baseline === 'leave-one-out') return value - (failures[k].mean(value) ?? 0);
    // Where all failed, the spread is 0. The floor is the spread that one success would have made.
    const spread = centring.scale ? Math.max(sets[k].std, 1 / Math.sqrt(trajectories.length)) : 1;
    return failures[k].centre(value, 'mean') / (spread * meanWeight);
  };
  return cal(trajectories, centring, values).map((advantages, n) =>
    advantages.map((advantage, k) => (k < values[n].length ? advantage + extra(values[n][k], k) : advantage)),
  );
};

export const ESTIMATOR_NAMES = ['tl', 'nal', 'cal', 'cal-exact', 'al'] as const;
export type EstimatorName = (typeof ESTIMATOR_NAMES)[number];

export const ESTIMATORS: Readonly<Record<EstimatorName, Estimator>> = { tl, nal, cal, 'cal-exact': calExact, al };

// CAL where a reward is a score, or where the check that ends a trajectory can be wrong. A trajectory earns its last
// score. An attempt is worth its score if the trajectory ends there, and otherwise V: the mean final score of those
// that went on. On verdicts of 0 and 1 this is the paper's CAL.
import { range } from '../arrays.js';
import { sum } from '../statistics.js';
import { finalReward, rewardsAt, type Scores } from './group.js';
import { RewardSet, STD_EPSILON } from './reward-set.js';

export const depthOf = (trajectories: readonly Scores[]): number =>
  trajectories.reduce((most, { length }) => Math.max(most, length), 0);

/** Whether an answer key could have given these: each trajectory fails until it succeeds or none goes on. */
export function areVerdicts(trajectories: readonly Scores[]): boolean {
  const depth = depthOf(trajectories);
  return trajectories.every((own) =>
    own.every((score, k) => (k < own.length - 1 ? score === 0 : score === 1 || (score === 0 && k === depth - 1))),
  );
}

/** The trajectories that reached one attempt. */
interface Split {
  /** The scores of those that ended with it. */
  ended: RewardSet;
  /** The final scores of those that went on. */
  continued: RewardSet;
}

const splitsOf = (trajectories: readonly Scores[]): Split[] =>
  range(depthOf(trajectories)).map((k) => ({
    ended: new RewardSet(trajectories.filter(({ length }) => length === k + 1).map(finalReward)),
    continued: new RewardSet(trajectories.filter(({ length }) => length > k + 1).map(finalReward)),
  }));

/** 1 - V for each attempt. */
export const laterShortfall = (trajectories: readonly Scores[]): number[] =>
  splitsOf(trajectories).map(({ continued }) => 1 - (continued.mean() ?? 0));

export function scoredCal(trajectories: readonly Scores[], { scale }: { scale: boolean }): number[][] {
  const shortfalls = laterShortfall(trajectories);
  const meanWeight = sum(shortfalls) / shortfalls.length;
  const byAttempt = splitsOf(trajectories).map(({ continued }, k) => {
    const worth = (own: Scores): number => (own.length === k + 1 ? own[k] : (continued.mean() ?? 0));
    const worths = new RewardSet(trajectories.filter(({ length }) => length > k).map(worth));
    // The floor is the spread of one success, so that nearly equal scores are not blown up.
    const spread = Math.max(new RewardSet(rewardsAt(trajectories, k)).std, trajectories.length ** -0.5) + STD_EPSILON;
    return (own: Scores): number => worths.centre(worth(own), 'mean') / ((scale ? spread : 1) * meanWeight);
  });
  return trajectories.map((own) => own.map((_, k) => byAttempt[k](own)));
}

/**
 * V and the baseline leave the trajectory itself out. With `isExact`, its own end stands in where no other goes on, and
 * 0.5 is the baseline where no other got this far, which removes the bias of small sets.
 */
export function scoredLeaveOneOut(trajectories: readonly Scores[], { isExact }: { isExact: boolean }): number[][] {
  const splits = splitsOf(trajectories);
  return trajectories.map((own) =>
    own.map((_, k) => {
      const { ended, continued } = splits[k];
      const last = finalReward(own);
      const endsHere = own.length === k + 1;
      const others = ended.size + continued.size - 1;
      if (others === 0) return isExact ? last - 0.5 : 0;
      const worth = endsHere ? last : (continued.mean(last) ?? (isExact ? last : 0));
      const advantage = worth - (ended.total + continued.total - last) / others;
      // Rounding would otherwise give a group of equal scores a gradient.
      return Math.abs(advantage) < 1e-12 ? 0 : advantage;
    }),
  );
}

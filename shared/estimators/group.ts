import { VerkError } from '../errors.js';

/** The 0/1 verdict of each attempt that one trajectory made. */
export type Verdicts = readonly number[];

/** The trajectories on one problem. Null stands for one that has no verdict, because grading or sampling failed. */
export type Group = readonly (Verdicts | null)[];

/** Shaped like its group. */
export type GroupAdvantages = (number[] | null)[];

function findFault(verdicts: Verdicts, maxAttempts: number): [code: string, message: string] | undefined {
  if (verdicts.length === 0) return ['empty_trajectory', 'has no attempt; use null for a trajectory without verdicts'];
  if (verdicts.some((verdict) => verdict !== 0 && verdict !== 1)) return ['invalid_verdict', 'a verdict is 0 or 1'];
  if (verdicts.slice(0, -1).includes(1)) return ['attempt_after_success', 'has an attempt after a success'];
  if (verdicts.length > maxAttempts) {
    return ['too_many_attempts', `has ${verdicts.length} attempts, but maxAttempts is ${maxAttempts}`];
  }
  if (verdicts.length < maxAttempts && verdicts.at(-1) === 0) {
    return ['stopped_early', `stops early after a failure, at attempt ${verdicts.length} of ${maxAttempts}`];
  }
  return undefined;
}

/** The trajectories that have verdicts. Refuses verdicts that no rollout could have given. */
export function gradedTrajectories(group: Group, maxAttempts: number, name = 'group'): Verdicts[] {
  if (!Number.isInteger(maxAttempts) || maxAttempts < 1) {
    throw new VerkError('invalid_request', 'maxAttempts: must be a whole number from 1');
  }
  for (const [index, verdicts] of group.entries()) {
    const fault = verdicts && findFault(verdicts, maxAttempts);
    if (fault) throw new VerkError(fault[0], `${name}[${index}]: ${fault[1]}`);
  }
  return group.filter((verdicts) => verdicts !== null);
}

/** The rewards at attempt `k` (from 0) of the trajectories that reached it. */
export function rewardsAt(trajectories: readonly Verdicts[], k: number): number[] {
  return trajectories.filter((verdicts) => verdicts.length > k).map((verdicts) => verdicts[k]);
}

export function finalReward(verdicts: Verdicts): number {
  return verdicts[verdicts.length - 1];
}

import { VerkError } from '../errors.js';

/** The 0/1 verdict of each attempt that one trajectory made. */
export type Verdicts = readonly number[];

/** The score, from 0 to 1, of each attempt that one trajectory made. It may end anywhere, and earns its last score. */
export type Scores = readonly number[];

/** What a request's groups hold, by the name of its field. */
export type RewardKind = 'groups' | 'scores';

/** The trajectories on one problem. Null stands for one that has no verdict, because grading or sampling failed. */
export type Group = readonly (Verdicts | null)[];

/** Shaped like its group. */
export type GroupAdvantages = (number[] | null)[];

function findFault(
  verdicts: Verdicts,
  maxAttempts: number,
  kind: RewardKind,
): [code: string, message: string] | undefined {
  if (verdicts.length === 0) return ['empty_trajectory', 'has no attempt; use null for a trajectory without verdicts'];
  const isScore = (score: number): boolean => typeof score === 'number' && score >= 0 && score <= 1;
  if (kind === 'scores' && !Array.from(verdicts).every(isScore))
    return ['invalid_score', 'a score is a number from 0 to 1'];
  if (kind === 'groups' && verdicts.some((verdict) => verdict !== 0 && verdict !== 1))
    return ['invalid_verdict', 'a verdict is 0 or 1'];
  if (kind === 'groups' && verdicts.slice(0, -1).includes(1))
    return ['attempt_after_success', 'has an attempt after a success'];
  if (verdicts.length > maxAttempts) {
    return ['too_many_attempts', `has ${verdicts.length} attempts, but maxAttempts is ${maxAttempts}`];
  }
  if (kind === 'groups' && verdicts.length < maxAttempts && verdicts.at(-1) === 0) {
    return ['stopped_early', `stops early after a failure, at attempt ${verdicts.length} of ${maxAttempts}`];
  }
  return undefined;
}

/** The trajectories that have verdicts. Refuses verdicts that no rollout could have given. */
export function gradedTrajectories(
  group: Group,
  maxAttempts: number,
  name = 'group',
  kind: RewardKind = 'groups',
): Verdicts[] {
  if (!Number.isInteger(maxAttempts) || maxAttempts < 1) {
    throw new VerkError('invalid_request', 'maxAttempts: must be a whole number from 1');
  }
  for (const [index, verdicts] of group.entries()) {
    const fault = verdicts && findFault(verdicts, maxAttempts, kind);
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

import { range } from '../../shared/arrays.js';
import { VerkError } from '../../shared/errors.js';
import { summariseOutcomes } from '../../shared/estimators/diagnostics.js';
import type { BriefGroup } from '../../shared/schemas/rollouts.js';
import { mean } from '../../shared/statistics.js';
import { hasGold, scoreFigures } from '../eval/score-figures.js';
import type { RolloutFigures, ScoredOutcomes, TrainRow } from '../runs/store/metrics.js';
import { checkVerifierFaults } from '../tasks/frequent-faults.js';

/** A success is a right answer, whatever its score. */
export function outcomesOf(groups: BriefGroup[], maxAttempts: number): ScoredOutcomes {
  const graded = groups.flatMap(({ trajectories }) => trajectories.filter(({ error }) => !error));
  return {
    ...summariseOutcomes(
      graded.filter(hasGold).map(({ attempts }) => attempts.map(({ correct }) => Number(correct))),
      maxAttempts,
    ),
    ...scoreFigures(graded),
  };
}

/** Trajectories without verdicts are counted, told to `note`, and left out. If none has verdicts, that is an error. */
export function rolloutFigures(
  groups: BriefGroup[],
  maxAttempts: number,
  note: (message: string) => void,
): RolloutFigures {
  const all = groups.flatMap((group) => group.trajectories);
  checkVerifierFaults(all);
  const graded = all.filter((trajectory) => !trajectory.error);
  const firstError = all.find((trajectory) => trajectory.error)?.error?.message;
  if (graded.length === 0) throw new VerkError('no_verdicts', `no trajectory could be graded: ${firstError}`);
  const errored = all.length - graded.length;
  if (errored > 0) note(`Left out ${errored} of ${all.length} trajectories, which have no verdict: ${firstError}`);
  return {
    trajectories: graded.length,
    errored,
    responseLength: range(maxAttempts).map((k) =>
      mean(graded.flatMap(({ attempts }) => attempts[k]?.tokens.length ?? [])),
    ),
    truncatedShare: mean(
      graded.flatMap(({ attempts }) => attempts.map(({ finishReason }) => Number(finishReason === 'length'))),
    ),
  };
}

/** `names` holds each group's task. A task's own faults are counted, so that a mix cannot dilute them. */
export function figuresByTask(groups: BriefGroup[], names: string[], maxAttempts: number): TrainRow['byTask'] {
  const figuresOf = (name: string): NonNullable<TrainRow['byTask']>[string] => {
    const own = groups.filter((_, g) => names[g] === name);
    const all = own.flatMap(({ trajectories }) => trajectories);
    if (own.length > 1) checkVerifierFaults(all);
    const errored = all.filter(({ error }) => error).length;
    return { ...outcomesOf(own, maxAttempts), trajectories: all.length - errored, errored };
  };
  return Object.fromEntries([...new Set(names)].map((name) => [name, figuresOf(name)]));
}

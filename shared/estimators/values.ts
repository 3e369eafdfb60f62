import { VerkError } from '../errors.js';
import type { EstimatorName } from './estimators.js';
import type { Group, Verdicts } from './group.js';

/**
 * Shaped like its group: V, the chance of a later success after each failure, or V less what the group's failures at
 * that attempt have in common. A trajectory's last attempt has no V, and its entry may be null or left out.
 */
export type GroupValues = readonly (readonly (number | null)[] | null)[];

function demand(holds: unknown, message: string): asserts holds {
  if (!holds) throw new VerkError('invalid_value', message);
}

function valuesOfFailures(verdicts: Verdicts, values: GroupValues[number], name: string): number[] {
  const retries = verdicts.length - 1;
  demand(
    values && (values.length === retries || values.length === verdicts.length),
    `${name}: needs a list with a value for each failure that has a retry, which is ${retries}`,
  );
  return values.slice(0, retries).map((value, k) => {
    demand(typeof value === 'number' && Math.abs(value) <= 1, `${name}[${k}]: ${value} is not a number from -1 to 1`);
    return value;
  });
}

/** Groups -> graded trajectories -> failures that have a retry. Refuses values that do not fit the verdicts. */
export function gradedValues(
  groups: readonly Group[],
  estimator: EstimatorName,
  values?: readonly GroupValues[],
): number[][][] {
  if (estimator !== 'al') {
    demand(values === undefined, `values: only the estimator al reads them, not ${estimator}`);
    return groups.map(() => []);
  }
  demand(values, 'values: al needs the value of each failure; without any, use cal');
  demand(values.length === groups.length, `values: has ${values.length} groups, and groups has ${groups.length}`);
  return groups.map((group, g) => {
    demand(
      values[g].length === group.length,
      `values[${g}]: has ${values[g].length} trajectories, not ${group.length}`,
    );
    return group.flatMap((verdicts, n) =>
      verdicts ? [valuesOfFailures(verdicts, values[g][n], `values[${g}][${n}]`)] : [],
    );
  });
}

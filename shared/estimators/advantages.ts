import { parseOrThrow } from '../validation.js';
import { diagnose, type Diagnostics } from './diagnostics.js';
import { ESTIMATORS } from './estimators.js';
import { gradedTrajectories, type Group, type GroupAdvantages, type RewardKind } from './group.js';
import { centringOf, type EstimatorSettings, estimatorSettingsSchema } from './settings.js';
import { gradedValues, type GroupValues } from './values.js';

export interface Advantages {
  /** Groups -> trajectories -> attempts, like the verdicts. */
  advantages: GroupAdvantages[];
  diagnostics: Diagnostics;
}

/**
 * An advantage for each attempt. A null trajectory stays null and moves no baseline. `values` go with `al` alone.
 * @example
 * computeAdvantages([[[1], [0, 0]]], { estimator: 'tl', maxAttempts: 2, scale: false }).advantages;
 * // [[[0.5], [-0.5, -0.5]]]
 */
export function computeAdvantages(
  groups: readonly Group[],
  rawSettings: EstimatorSettings,
  values?: readonly GroupValues[],
): Advantages {
  return estimate('groups', groups, rawSettings, values);
}

/**
 * `computeAdvantages` for scores from 0 to 1, and for trajectories that a live check may end anywhere.
 * @example
 * computeScoreAdvantages([[[0.75], [0.5, 0.25]]], { estimator: 'tl', maxAttempts: 3, scale: false }).advantages;
 * // [[[0.25], [-0.25, -0.25]]]
 */
export function computeScoreAdvantages(
  scores: readonly Group[],
  settings: EstimatorSettings,
  values?: readonly GroupValues[],
): Advantages {
  return estimate('scores', scores, settings, values);
}

export function estimate(
  kind: RewardKind,
  groups: readonly Group[],
  rawSettings: EstimatorSettings,
  values?: readonly GroupValues[],
): Advantages {
  const settings = parseOrThrow(estimatorSettingsSchema, rawSettings);
  const centring = centringOf(settings);
  const graded = groups.map((group, g) => gradedTrajectories(group, settings.maxAttempts, `${kind}[${g}]`, kind));
  const ofFailures = gradedValues(groups, settings.estimator, values);
  const estimates = graded.map((trajectories, g) =>
    ESTIMATORS[settings.estimator](trajectories, centring, ofFailures[g]),
  );
  return {
    advantages: groups.map((group, g) => {
      let next = 0;
      return group.map((verdicts) => verdicts && estimates[g][next++]);
    }),
    diagnostics: diagnose(graded, estimates, settings.maxAttempts, centring.baseline, kind),
  };
}

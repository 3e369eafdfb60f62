import { computeScoreAdvantages } from '../../shared/estimators/advantages.js';
import type { BriefGroup } from '../../shared/schemas/rollouts.js';
import type { Config } from '../runs/config/config.js';
import { scoresIn } from './rows.js';

type Estimate = ReturnType<typeof computeScoreAdvantages>;

/** Without the values of `al`, which only move credit within a group. */
const byVerdicts = (groups: BriefGroup[], config: Config): Estimate =>
  computeScoreAdvantages(scoresIn(groups), {
    ...config,
    estimator: config.estimator === 'al' ? 'cal' : config.estimator,
  });

const hasAdvantage = (group: BriefGroup, config: Config): boolean =>
  byVerdicts([group], config).advantages[0].some((attempts) => attempts?.some((advantage) => advantage !== 0));

export const diagnosticsByVerdicts = (groups: BriefGroup[], config: Config): Estimate['diagnostics'] =>
  byVerdicts(groups, config).diagnostics;

/**
 * Replaces the groups that have no advantage by those of further batches, as DAPO does. Places that `config.redraws`
 * rounds leave open keep their first groups, so the loss's mean is always over a whole batch.
 */
export async function replaceFlatGroups(
  first: BriefGroup[],
  config: Config,
  sampleAgain: (round: number) => Promise<BriefGroup[]>,
): Promise<{ groups: BriefGroup[]; replaced: number }> {
  const groups = [...first];
  const open = [...first.keys()].filter((place) => !hasAdvantage(first[place], config));
  const flat = open.length;
  for (let round = 1; round <= (config.redraws ?? 0) && open.length > 0; round++) {
    const useful = (await sampleAgain(round)).filter((group) => hasAdvantage(group, config));
    for (const [index, place] of open.splice(0, useful.length).entries()) groups[place] = useful[index];
  }
  return { groups, replaced: flat - open.length };
}

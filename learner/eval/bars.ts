import { isDeepStrictEqual } from 'node:util';
import type { Problem } from '../../shared/environments/environment.js';
import { environmentNamed } from '../../shared/environments/registry.js';
import { mean } from '../../shared/statistics.js';
import type { Bars } from '../reports/evaluation.js';
import { bestPassAtK } from '../reports/run-evaluations.js';
import type { Config } from '../runs/config/config.js';
import { readMetrics } from '../runs/store/metrics.js';
import type { TaskRecord } from '../tasks/task-record.js';
import { type EvalPlan, planEvaluation } from './plan.js';

function meanCeiling(problems: Problem[], { env, maxAttempts }: EvalPlan['settings']): number | undefined {
  const { independentCeiling } = environmentNamed(env);
  const ceilings = problems.map((problem) => independentCeiling?.(problem, maxAttempts));
  return ceilings.some((ceiling) => ceiling !== undefined)
    ? (mean(ceilings.map((ceiling) => ceiling ?? 1)) ?? undefined)
    : undefined;
}

/** What a pass@K is of, whichever and however many problems and samples measure it. */
function quantityOf({ settings: { seed, samples, ...settings }, origin: { count, ...origin } }: EvalPlan): object {
  return { settings, origin };
}

/** `run` is the config of the run in `folder`. Its own evaluations count only if they measured the same thing. */
export function barsFor(problems: Problem[], plan: EvalPlan, folder?: string, run?: Config, task?: TaskRecord): Bars {
  const tasksOwn = 'file' in plan.origin ? undefined : task?.ceilings?.[plan.settings.maxAttempts - 1];
  const ceiling = task ? (tasksOwn ?? undefined) : meanCeiling(problems, plan.settings);
  if (!run || folder === undefined || ceiling !== undefined) return { ceiling };
  const runsOwn = planEvaluation({ model: folder, samples: 1 }, run, run.task);
  if (!isDeepStrictEqual(quantityOf(plan), quantityOf(runsOwn))) return {};
  return { bestPassAtK: bestPassAtK({ folder, config: run, rows: readMetrics(folder) }) };
}

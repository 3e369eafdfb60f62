// Signs that training is going wrong, for the terminal and the reports alike.
import { mean, sum } from '../../shared/statistics.js';
import { isPretrained, readsText, tasksOf } from '../runs/config/config.js';
import { ratesOf } from '../runs/config/defaults.js';
import { configSchema } from '../runs/config/schema.js';
import type { MetricRow } from '../runs/store/metrics.js';
import { counted } from './format.js';
import { type Run, trainRows } from './run.js';

export function ungradedWarning(runs: Run[]): string | undefined {
  const count = sum(runs.flatMap(({ rows }) => rows.map((row) => row.errored)));
  if (count === 0) return undefined;
  return `Left out of every figure, for want of a verdict: ${counted(count, 'trajectory', 'trajectories')}.`;
}

/** Whether the policy once did far better than in this row, so that training is to blame, and no cap or format. */
function hasDegraded({ rows: [first] }: Pick<Run, 'rows'>, { verAtK }: Pick<MetricRow, 'verAtK'>): boolean {
  return (first?.verAtK ?? 0) >= 0.2 && (verAtK ?? 0) < (first.verAtK ?? 0) / 2;
}

/** A warning if most attempts of a model that writes text were cut off in this row. */
export function capWarning(run: Pick<Run, 'config' | 'rows'>, row: MetricRow): string | undefined {
  const { step, truncatedShare } = row;
  if (!readsText(run.config) || (truncatedShare ?? 0) <= 0.5) return undefined;
  const share = `${Math.round(100 * (truncatedShare ?? 0))}% of the attempts at step ${step}`;
  const isNew = (run.rows.at(0)?.truncatedShare ?? 1) <= 0.25 && (row.verAtK ?? 0) <= (run.rows[0].verAtK ?? 0) / 2;
  const advice = isNew
    ? 'They fitted at step 0, so training has made the model ramble; a higher cap would not help.'
    : 'Raise sampling.maxTokens.';
  return `${share} were cut off at the cap of ${run.config.sampling.maxTokens} tokens, and graded as they stood. ${advice}`;
}

/** What to change after a stage has ruined the policy. */
export function likelyCause(config: Run['config'], stage: 'warmStart' | 'update'): string {
  const rate = config[stage].learningRate;
  const usual = isPretrained(config) ? ratesOf(config)[stage] : configSchema.shape[stage].parse({}).learningRate;
  const excess = rate >= 2 * usual ? `, ${Number((rate / usual).toPrecision(2))} times the default of ${usual}` : '';
  const kl = stage === 'update' && config.update.klCoefficient === 0 ? ', and an update.klCoefficient above 0' : '';
  return `The likely cause is ${stage}.learningRate = ${rate}${excess}; start again with a lower one${kl}.`;
}

const ENOUGH_GROUPS = 32;
const STALLED_SHARE = 0.9;

/** The step after which a run has seen enough groups to tell whether it can learn. */
export const stallCheckStep = ({ steps, problemsPerStep }: Run['config']): number =>
  Math.min(steps, Math.ceil(ENOUGH_GROUPS / problemsPerStep));

/** What to try, if nearly all of a run's first groups had no advantage. */
export function stallWarning(run: Run): string | undefined {
  const steps = stallCheckStep(run.config);
  const rows = trainRows(run).slice(0, steps);
  const average = (of: (row: (typeof rows)[number]) => number | null): number =>
    mean(rows.flatMap((row) => of(row) ?? [])) ?? 0;
  const share = average((row) => row.zeroAdvantageShare);
  if (rows.length < steps || share < STALLED_SHARE) return undefined;

  const solved = average((row) => row.verAtK);
  let advice = "A problem's attempts nearly all end alike: raise sampling.temperature or groupSize.";
  const isScreened = tasksOf(run.config).some(({ data }) => data.screen);
  if (isScreened && solved <= 0.6)
    advice = 'The screened problems are too hard to learn by trying: set guidance = true.';
  else if (hasDegraded(run, { verAtK: solved })) advice = likelyCause(run.config, 'update');
  else if (solved > 0.9) advice = 'Nearly every trajectory succeeds: use harder problems or a lower maxAttempts.';
  else if (solved < 0.1 && average((row) => row.truncatedShare) > 0.5) {
    advice = 'Most attempts are cut off before they succeed: raise sampling.maxTokens, or add a warm start.';
  } else if (solved < 0.1) {
    advice =
      "Hardly any attempt succeeds: check the answers' format in the report, then try a longer warm start " +
      '(warmStart.epochs, steps or retrySteps), easier problems or a larger groupSize.';
  }
  return `${Math.round(100 * share)}% of the first ${steps * run.config.problemsPerStep} groups had no advantage, and so taught nothing. ${advice}`;
}

import type { Chart, Point } from '../reports/chart/chart.js';
import { counted } from '../reports/format.js';
import { QUANTITIES, type Quantity } from '../reports/quantities.js';
import { comparisonCharts, type GroupedChart, type Line } from '../reports/quantity-charts.js';
import { evalRows, type Run } from '../reports/run.js';
import { meanCurve } from './analysis.js';
import { type ArmResult, scoreOf } from './results.js';
import { type Arm, CONTROL, type Sweep } from './sweep.js';

/** Indexes of the palette. The control is grey. */
const COLOURS: Record<Arm['estimator'], number> = { tl: 0, nal: 1, cal: 2, 'cal-exact': 3, al: 5, control: 7 };

/** The control's score stands beside the others' Ver@K. */
function pointsOf(quantity: Quantity, run: Run, attempt: number): Point[] {
  if (quantity.id !== 'ver-at-k') return quantity.points(run, attempt);
  return evalRows(run).map((row) => ({ x: row.step, y: scoreOf(run, row) }));
}

/** The control is never meant to retry, so it stays out of the plots that are about that. */
const isOfRetries = ({ id, group, byAttempt }: Quantity, attempt: number): boolean =>
  byAttempt ? attempt > 0 : group === 'Evaluation' && id !== 'ver-at-k' && id !== 'pass-at-k';

/** An estimator has the same colour in every sweep, and a variant has its dash. With one estimator, colours are free. */
export function sweepCharts({ variants, estimators, seeds }: Sweep, arms: ArmResult[]): GroupedChart[] {
  const lines = arms.map(({ label: name, estimator, variant, finished }): Line => {
    const label = estimator === CONTROL ? `${name} (K = 1, resampled)` : name;
    const dash = variants.indexOf(variant);
    return {
      // In the legend, so that an exported plot cannot lose it.
      label: finished.length < seeds ? `${label} (${finished.length} of ${counted(seeds, 'seed')})` : label,
      colour: COLOURS[estimator] + (estimators.length === 1 ? dash : 0),
      dash,
      config: variant.config,
      omits: estimator === CONTROL ? isOfRetries : undefined,
      points: (quantity, attempt) => meanCurve(finished.map((run) => pointsOf(quantity, run, attempt))),
    };
  });
  const subtitle = seeds > 1 ? `Mean of ${seeds} seeds, with its 95% t interval` : 'One seed, so no interval';
  return comparisonCharts(lines).map((chart) => ({ ...chart, subtitle }));
}

/** Each quantity with all its attempts on one plot, a dash for each, as the paper has them. */
export function allAttemptsCharts({ variants }: Sweep, charts: Chart[]): Chart[] {
  // The dashes are taken where a setting is varied.
  if (variants.length > 1) return [];
  return QUANTITIES.filter(({ byAttempt }) => byAttempt).map(({ id, title }) => {
    const byAttempt = charts.filter((chart) => chart.id.replace(/-\d+$/, '') === id);
    const series = byAttempt.flatMap((chart, k) =>
      chart.series.map((one) => ({ ...one, label: `${one.label}, attempt ${k + 1}`, dash: k })),
    );
    return { ...byAttempt[0], id, title, series };
  });
}

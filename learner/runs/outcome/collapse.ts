// Whether training has ruined the policy. It is read from the metrics alone, so a resumed run decides as an unbroken one.
import { mean } from '../../../shared/statistics.js';
import type { EvalRow, MetricRow } from '../store/metrics.js';
import { ranked, reportedFigure } from './best.js';
import { changeBetween } from './change.js';

/** A policy has collapsed if it keeps less than this share of its best score. */
const KEPT_SHARE = 0.25;
const ENOUGH_GROUPS = 32;
const FEWEST_STEPS = 3;

/** The best evaluation and the last, if the run ends in one that shows a collapse. */
export function collapseIn(rows: MetricRow[]): { best: EvalRow; last: EvalRow } | undefined {
  const last = rows.at(-1);
  if (last?.kind !== 'eval') return undefined;
  const [best] = ranked(rows);
  const figure = reportedFigure(rows);
  const hasFallen = (last[figure] ?? Infinity) < KEPT_SHARE * (best[figure] ?? 0);
  return hasFallen && changeBetween(best, last)?.verdict === 'loss' ? { best, last } : undefined;
}

/** Whether the rollouts since the last evaluation suggest a collapse, which only another evaluation can confirm. */
export function looksCollapsed(rows: MetricRow[], problemsPerStep: number): boolean {
  const window = Math.max(FEWEST_STEPS, Math.ceil(ENOUGH_GROUPS / problemsPerStep));
  const recent = rows.slice(-window);
  if (recent.length < window || recent.some(({ kind }) => kind === 'eval')) return false;
  const scoreOf = (some: MetricRow[]): number => mean(some.flatMap((row) => row.meanScore ?? row.verAtK ?? [])) ?? 0;
  const trained = rows.slice(0, -window).filter(({ kind }) => kind === 'train');
  return scoreOf(recent) < KEPT_SHARE * Math.max(scoreOf(trained), scoreOf(trained.slice(-window)));
}

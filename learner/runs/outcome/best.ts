// Which evaluation of a run is its best.
import type { EvalRow, MetricRow } from '../store/metrics.js';
import { changeBetween, hasScores, isLoss, pairedChange } from './change.js';

export const isValidated = (rows: MetricRow[]): boolean =>
  rows.some((row) => row.kind === 'eval' && typeof row.validation?.meanScore === 'number');

/** What a run's evaluations are reported by: the mean score if the task has scores, and else Ver@K. */
export const reportedFigure = (rows: MetricRow[]): 'meanScore' | 'verAtK' =>
  rows.some((row) => row.kind === 'eval' && hasScores(row)) ? 'meanScore' : 'verAtK';

/**
 * The evaluations from best to worst: by validation, or without it by the reported figure. A few validation problems
 * often tie, and the later step has then learned more. On the reported problems, the earlier step leads.
 */
export function ranked(rows: MetricRow[]): EvalRow[] {
  const evaluations = rows.filter((row) => row.kind === 'eval');
  if (isValidated(rows))
    return evaluations.toReversed().sort((a, b) => (b.validation?.meanScore ?? -1) - (a.validation?.meanScore ?? -1));
  const figure = reportedFigure(rows);
  return evaluations.toSorted((a, b) => (b[figure] ?? -1) - (a[figure] ?? -1));
}

/**
 * The best of many evaluations was lucky on the problems that chose it. So those have to show a loss by the stricter
 * test, unless the best is step 0, which would have been compared anyway.
 */
export function isClearlyWorse(row: EvalRow, best: EvalRow): boolean {
  const reported = changeBetween(best, row);
  if (!row.validation || !best.validation) return best.step === 0 ? isLoss(reported) : reported?.verdict === 'loss';
  return isLoss(reported) || pairedChange(best.validation.byProblem, row.validation.byProblem)?.verdict === 'loss';
}

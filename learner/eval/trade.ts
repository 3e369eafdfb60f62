// The share of the problems that a model serves before a fallback, against how often it is then right.
import type { Attempt } from '../../shared/schemas/rollouts.js';
import { rateEstimate } from '../base/estimate.js';
import type { TradeRow } from '../reports/evaluation.js';
import type { PairedTrajectory } from './result.js';

/** The same for every evaluation, so that one chosen on validation problems can be looked up on the test. */
const THRESHOLDS = [0, 0.001, 0.01, 0.1, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.99];

/** `byProblem` has the graded trajectories. Without log-probs there is only the row of the check alone. */
export function tradeOf(byProblem: PairedTrajectory[][]): TradeRow[] | undefined {
  const lasts = byProblem.map((trajectories) => trajectories.map(({ attempts }) => attempts[attempts.length - 1]));
  const accepted = lasts.flat().filter((attempt) => attempt.accepted);
  if (accepted.length === 0) return undefined;
  const thresholds = accepted.every(({ confidence }) => confidence !== undefined) ? THRESHOLDS : [0];
  return thresholds.flatMap((minConfidence) => {
    const isServed = (attempt: Attempt): boolean =>
      attempt.accepted === true && (attempt.confidence ?? 0) >= minConfidence;
    const served = rateEstimate(lasts.map((own) => own.map((attempt) => Number(isServed(attempt)))));
    const right = rateEstimate(lasts.map((own) => own.filter(isServed).map(({ correct }) => Number(correct))));
    return served && right ? { minConfidence, served, right } : [];
  });
}

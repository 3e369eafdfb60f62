// Whether one evaluation of a run is better or worse than another.
import { criticalValue, type Interval } from '../../../shared/statistics.js';
import { boundedEstimate } from '../../base/estimate.js';
import type { EvalFigures, RolloutFigures, ScoredOutcomes, ScoresByProblem } from '../store/metrics.js';

export interface Change {
  value: number;
  /** 95%. */
  interval: Interval;
  /**
   * A gain or a loss has an interval without 0. A likely loss passes the one-sided test at 4%, since to miss a loss
   * costs more than to suspect one.
   */
  verdict: 'gain' | 'open' | 'likely loss' | 'loss';
}

/** The normal quantile at 96%, over that at 97.5%. Counts are discrete, so a test at 5% would at times exceed that. */
const ONE_SIDED = 1.750686 / 1.959964;

/** With errors, `verAtK` is an estimate, and differs from the mean score even without scores. */
export const hasScores = ({ meanScore, verAtK, errored }: ScoredOutcomes & RolloutFigures): boolean =>
  errored === 0 && (meanScore ?? verAtK) !== verAtK;

function judged(value: number, interval: Interval): Change {
  const [low, high] = interval;
  const middle = (low + high) / 2;
  const isLikelyLoss = middle + ONE_SIDED * (high - middle) < 0;
  const verdict = low > 0 ? 'gain' : high < 0 ? 'loss' : isLikelyLoss ? 'likely loss' : 'open';
  return { value, interval, verdict };
}

/** Over the problems that have a verdict in both. */
export function pairedChange(before: ScoresByProblem, after: ScoresByProblem): Change | undefined {
  const differences = before.flatMap((was, index) => {
    const is = after[index] ?? null;
    return was === null || is === null ? [] : [[is - was]];
  });
  const estimate = boundedEstimate(differences, [-1, 1], 1, criticalValue(Math.max(1, differences.length - 1)));
  return estimate ? judged(estimate.value, estimate.interval) : undefined;
}

/** Rows of older runs cannot be paired, and get Newcombe's interval from the intervals of their Ver@K. */
export function changeBetween(before: EvalFigures, after: EvalFigures): Change | undefined {
  if (before.byProblem && before.byProblem.length === after.byProblem?.length)
    return pairedChange(before.byProblem, after.byProblem);
  const { verAtK: was, verAtKInterval: wasWithin } = before;
  const { verAtK: is, verAtKInterval: isWithin } = after;
  if (was === null || is === null || !wasWithin || !isWithin) return undefined;
  const down = Math.hypot(is - isWithin[0], wasWithin[1] - was);
  const up = Math.hypot(isWithin[1] - is, was - wasWithin[0]);
  return judged(is - was, [is - was - down, is - was + up]);
}

export const isLoss = (change: Change | undefined): boolean => change?.verdict.endsWith('loss') ?? false;

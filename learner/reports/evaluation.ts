import type { Sampling } from '../../shared/schemas/generate.js';
import type { Interval } from '../../shared/statistics.js';
import type { Estimate } from '../base/estimate.js';

export type { Estimate };

/** A run's metrics keep the interval and the count of only some estimates. */
export type Figure = Pick<Estimate, 'value'> & Partial<Estimate>;

/** What the model would serve if a fallback took all that is not accepted, or is less probable than `minConfidence`. */
export interface TradeRow {
  minConfidence: number;
  served: Estimate;
  /** Of those that it serves. */
  right: Estimate;
}

/** Arrays have an entry for each attempt. Null means that there was nothing to measure. */
export interface Figures<F extends Figure = Estimate> {
  problems: number;
  /** What the intervals rest on. Absent for a whole game, where they allow only for chance in its play. */
  distinctProblems?: number;
  /** Problems that a server failed on, which the same command tries again. */
  unfinishedProblems: number;
  /** The trajectories that have their verdicts. */
  trajectories: number;
  ungradedTrajectories: number;
  /** Missing verdicts by error code, of trajectories and independent samples alike. */
  errors: Record<string, { count: number; example: string }>;
  /** Present if some problems have no answer. They are accepted or not, and are in no figure of being right. */
  withoutGold?: { problems: number; acceptedFirst: Estimate | null; accepted: Estimate | null };
  /** Present if models gave some of the answers, with a few of their names. Being right is then agreeing with those. */
  labelledBy?: string[];
  /** Present if the task has a live check, by which a fallback could be asked. */
  trade?: TradeRow[];
  verAtK: F | null;
  /** Ver@K if every ungraded trajectory had failed, and if every one had succeeded. */
  verAtKBounds: Interval;
  passAtK: F | null;
  /** Ver@K - pass@K, on the trajectories that have both. */
  difference: F | null;
  /** The mean of the trajectories' last scores. */
  meanScore: number | null;
  /** Share of the trajectories that a live check ended with a wrong answer. */
  falseAcceptShare: number | null;
  /** Sampled tokens for each right answer, with retries and with fresh samples that stop at the same check. */
  tokensPerSolved: number | null;
  freshTokensPerSolved: number | null;
  /** Tokens read for each right answer. A retry reads the prompt again. Absent from older summaries. */
  promptTokensPerSolved?: number | null;
  meanAttempts: F | null;
  /** The wrong attempts by their verdict's reason, the commonest first. Absent from older summaries. */
  failureReasons?: Record<string, number>;
  /** Given that the attempt was reached. */
  attemptSuccess: (F | null)[];
  /** Ver@k and pass@k for k from 1 to K. */
  verAt: (F | null)[];
  passAt: (F | null)[];
  /** Share of the trajectories' attempts that reached the token cap. */
  truncatedShare: number | null;
  /** Share of the independent samples that are word for word their trajectory's first attempt. */
  repeatedShare: number | null;
  /** Share of the retries that give an answer that has failed in their trajectory already. */
  repeatShare: number | null;
}

/** Ver@K has to clear these besides the policy's own pass@K. */
export interface Bars {
  /** No policy can do better than this without reading its failures. Only some tasks know it. */
  ceiling?: number;
  /** This is the best pass@K of the run that trained the policy. */
  bestPassAtK?: { value: number; step: number };
}

/**
 * Findings, tables and charts read an evaluation in this form, whether a run or `verk eval` made it. A figure is absent
 * if the file that it was read from does not keep it.
 */
export interface Evaluation extends Partial<Figures<Figure>>, Bars {
  settings: { maxAttempts: number; sampling: Sampling };
  isFromServer?: boolean;
  serverCaveats?: string[];
}

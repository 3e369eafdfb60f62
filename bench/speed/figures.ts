import type { TrainRow } from '../../learner/runs/store/metrics.js';
import { mean } from '../../shared/statistics.js';

/** Means over training steps. The peers print the same fields. */
export interface StepFigures {
  seconds: number;
  sampling: number;
  /** With fetching the problems, which also goes through the Worker. The peers have none. */
  relay?: number;
  update: number;
  /** Sampled in a step. */
  tokens: number;
}

/** Every trajectory reaches attempt 1, and those that fail one reach the next. */
function sampledTokens({ trajectories, responseLength, attemptSuccess }: TrainRow): number {
  let reached = trajectories;
  let tokens = 0;
  responseLength.forEach((length, k) => {
    tokens += reached * (length ?? 0);
    reached *= 1 - (attemptSuccess[k] ?? 0);
  });
  return tokens;
}

export function stepFigures(rows: TrainRow[]): Required<StepFigures> {
  const over = (pick: (row: TrainRow) => number): number => mean(rows.map(pick)) ?? NaN;
  return {
    seconds: over((row) => row.seconds),
    sampling: over((row) => row.phaseSeconds.sampling),
    relay: over((row) => row.phaseSeconds.relay + row.phaseSeconds.problems),
    update: over((row) => row.phaseSeconds.update),
    tokens: over(sampledTokens),
  };
}

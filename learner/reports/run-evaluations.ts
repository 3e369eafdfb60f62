// A run stores its evaluations as flat rows of metrics.jsonl, and this module reads them back.
import type { Interval } from '../../shared/statistics.js';
import { type Config, evalAttempts } from '../runs/config/config.js';
import type { EvalRow } from '../runs/store/metrics.js';
import type { Bars, Evaluation, Figure } from './evaluation.js';
import { evalRows, type Run } from './run.js';

export interface RunEvaluation extends Evaluation {
  step: number;
}

const figure = (value: number | null | undefined, interval?: Interval | null, count?: number): Figure | null =>
  typeof value === 'number' ? { value, interval: interval ?? undefined, count } : null;

export function evaluationOf(row: EvalRow, config: Config): RunEvaluation {
  const { verAtKInterval, correctionGain, correctionGainInterval, reached, errored, ...spelledAlike } = row;
  const isWholeGame = config.data.evalSplit === 'all' && config.data.test === undefined;
  // A whole game has no count of distinct problems, and neither has a row from before they were counted.
  const knowsProblems = row.trajectories > 0 && (isWholeGame || row.distinctProblems !== undefined);
  return {
    ...spelledAlike,
    settings: { maxAttempts: evalAttempts(config), sampling: config.sampling },
    problems: knowsProblems ? (row.trajectories + errored) / config.eval.groupSize : undefined,
    ungradedTrajectories: errored,
    verAtK: figure(row.verAtK, verAtKInterval),
    passAtK: figure(row.passAtK),
    difference: figure(correctionGain, correctionGainInterval),
    meanAttempts: figure(row.meanAttempts),
    attemptSuccess: row.attemptSuccess.map((rate, k) => figure(rate, undefined, reached[k])),
  };
}

export const evaluationsOf = (run: Run): RunEvaluation[] => evalRows(run).map((row) => evaluationOf(row, run.config));

export function bestPassAtK(run: Run): Bars['bestPassAtK'] {
  const measured = evaluationsOf(run).flatMap(({ passAtK, step }) => (passAtK ? { value: passAtK.value, step } : []));
  return measured.toSorted((a, b) => b.value - a.value)[0];
}

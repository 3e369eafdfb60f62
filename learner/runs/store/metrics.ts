import { existsSync, readFileSync, statSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { VerkError } from '../../../shared/errors.js';
import type { Diagnostics, Outcomes } from '../../../shared/estimators/diagnostics.js';
import type { Interval } from '../../../shared/statistics.js';
import { writeAndFlush, writeAtomically } from '../../base/durable-files.js';

/** Both figures are absent from the rows of older runs. */
export interface ScoredOutcomes extends Outcomes {
  /** The mean of the trajectories' last scores. */
  meanScore?: number | null;
  /** Share of the trajectories that a live check ended with a wrong answer. */
  falseAcceptShare?: number | null;
}

export interface RolloutFigures {
  /** Trajectories with verdicts, which all the other figures are about. */
  trajectories: number;
  /** Trajectories left out because sampling or grading failed. */
  errored: number;
  /** Mean tokens of each attempt. */
  responseLength: (number | null)[];
  /** Share of attempts that hit the token cap. */
  truncatedShare: number | null;
}

/** Means over the sampled tokens of a step's optimiser passes, each taken before its own update. */
export interface UpdateFigures {
  loss: number;
  /** With `shortcuts` and a `klCoefficient` of 0, these two are null on most steps. */
  kl: number | null;
  entropy: number | null;
  clipShare: number;
  /** Before clipping; the mean over the step's mini-batches. Null if a server does not tell it. */
  gradientNorm: number | null;
  /** Mean |sampler's log-prob - learner's|. Null if the sampler gave none. */
  samplerGap: number | null;
}

export interface TrainRow extends Diagnostics, ScoredOutcomes, RolloutFigures, UpdateFigures {
  kind: 'train';
  /** From 1. Its rollouts came from the policy after step - 1 updates, or with `overlap` after step - 2. */
  step: number;
  /** Absent from the rows of older runs. */
  learningRate?: number;
  /** Wall time of the rollouts and the update. */
  seconds: number;
  /** With `redraws`: the groups that were replaced. The rollouts' figures are of the groups before that. */
  redrawnGroups?: number;
  /** With `guidance`: the groups that were trained on a right answer. */
  guidedGroups?: number;
  /** With `al`: the share of the later outcomes' variance that its values explain, before they are fitted to them. */
  valueExplained?: number | null;
  /** With `[[tasks]]`: the figures of each task that had a problem in the step. */
  byTask?: Record<string, ScoredOutcomes & Pick<RolloutFigures, 'trajectories' | 'errored'>>;
  /** `relay` is the rollouts' time less the learner's sampling, so it includes the verifiers. */
  phaseSeconds: { problems: number; sampling: number; relay: number; update: number };
}

/** The mean last score on each distinct problem, which pairs one evaluation with another. Null if it has no verdict. */
export type ScoresByProblem = (number | null)[];

export interface EvalFigures extends ScoredOutcomes, RolloutFigures {
  /** 95%. */
  verAtKInterval: Interval | null;
  /** Success within K fresh samples. This and the next three are absent from the rows of older runs. */
  passAtK?: number | null;
  /** Ver@K - pass@K, paired by trajectory. */
  correctionGain?: number | null;
  correctionGainInterval?: Interval | null;
  /** Share of retries that give an answer that has failed in their trajectory already. */
  repeatShare?: number | null;
  /** Sampled tokens for each right answer, with retries and with fresh samples. Absent from the rows of older runs. */
  tokensPerSolved?: number | null;
  freshTokensPerSolved?: number | null;
  /** Tokens read for each right answer, over all attempts. Absent from the rows of older runs. */
  promptTokensPerSolved?: number | null;
  /** The wrong attempts by their verdict's reason. Absent from the rows of older runs. */
  failureReasons?: Record<string, number>;
  /** Present if some problems have no answer, as in an evaluation's summary. */
  withoutGold?: { problems: number } & Record<
    'acceptedFirst' | 'accepted',
    { value: number; interval: Interval; count: number } | null
  >;
  /** Present if models gave some of the answers. */
  labelledBy?: string[];
  /** What the intervals rest on. Absent for a whole game, and from the rows of older runs. */
  distinctProblems?: number;
  /** Absent from the rows of older runs. */
  byProblem?: ScoresByProblem;
}

export interface EvalRow extends EvalFigures {
  kind: 'eval';
  /** Updates so far; 0 is the starting policy. */
  step: number;
  /** With `[[tasks]]`: each task's figures. The row's own are of all their problems together, whatever the weights. */
  byTask?: Record<string, EvalFigures>;
  /** Present if the run has validation problems. */
  validation?: { meanScore: number | null; byProblem: ScoresByProblem };
  seconds: number;
}

export type MetricRow = TrainRow | EvalRow;

const pathIn = (folder: string): string => join(folder, 'metrics.jsonl');

export function metricsLength(folder: string): number {
  return existsSync(pathIn(folder)) ? statSync(pathIn(folder)).size : 0;
}

export function appendMetrics(folder: string, row: MetricRow): void {
  writeAndFlush(pathIn(folder), `${JSON.stringify(row)}\n`, 'a');
}

/** Drops the rows that came after a checkpoint. Resuming writes them again, the same but for their timings. */
export function rewindMetrics(folder: string, length: number): void {
  if (metricsLength(folder) > length) truncateSync(pathIn(folder), length);
}

/** A last line with no newline is still being written, or was cut by a kill, and is passed over. */
export function readMetrics(folder: string): MetricRow[] {
  if (metricsLength(folder) === 0) return [];
  const lines = readFileSync(pathIn(folder), 'utf8').split('\n').slice(0, -1);
  return lines.map((line, index) => {
    try {
      return JSON.parse(line) as MetricRow;
    } catch {
      throw new VerkError('bad_run', `${pathIn(folder)}, line ${index + 1}: not valid JSON`);
    }
  });
}

/** Beside the metrics and not in them, whose first row programs take for step 0. */
export const UNTRAINED_FILE = 'untrained.json';
const untrainedPath = (folder: string): string => join(folder, UNTRAINED_FILE);

export const writeUntrained = (folder: string, row: EvalRow): void =>
  writeAtomically(untrainedPath(folder), `${JSON.stringify(row)}\n`);

/** The evaluation before the warm start, if the run has one. */
export function readUntrained(folder: string): EvalRow | undefined {
  return existsSync(untrainedPath(folder))
    ? (JSON.parse(readFileSync(untrainedPath(folder), 'utf8')) as EvalRow)
    : undefined;
}

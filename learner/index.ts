// `verk/learner`: what the commands of the same names do, for a program in Node.
import type { z } from 'zod';
import type { EvalOptions } from './eval/plan.js';
import type { Summary } from './eval/summary.js';
import type { Overrides } from './runs/config/load.js';
import type { configSchema } from './runs/config/schema.js';
import { type MetricRow, readMetrics } from './runs/store/metrics.js';
import { resumeRun, type RunControl, startRun } from './training/start-or-resume.js';

export type { EvalOptions, MetricRow, Summary };
export { serve, type Served, type ServeOptions } from './tasks/serve.js';

/** The keys of a TOML config. */
export type Settings = z.input<typeof configSchema>;
/** The keys of a config with `[[tasks]]`. */
export type MixSettings = Omit<Settings, 'env' | 'data'> & Required<Pick<Settings, 'tasks'>>;

export interface Listeners {
  /** Each line that the command would print, but for its counters. */
  onNote?(message: string): void;
  /** Stops the work where it can go on later. */
  signal?: AbortSignal;
}

export interface TrainOptions extends Overrides, Listeners {
  /** A new or empty folder. Default: a new one in runs/. */
  out?: string;
  /** Each row, once it is in metrics.jsonl. */
  onRow?(row: MetricRow): void;
}

export interface Run {
  folder: string;
  rows: MetricRow[];
}

const ignore = (): void => {};

function controlOf({ onNote = ignore, onRow = ignore, signal }: TrainOptions): RunControl {
  return { reporterFor: () => ({ note: onNote, row: onRow, warmStart: ignore }), signal };
}

/**
 * `config` is a preset's name, a TOML file's path, or the settings themselves.
 * @example
 * const { folder, rows } = await train('markov-trap', { steps: 20 });
 */
export async function train(config: string | Settings | MixSettings, options: TrainOptions = {}): Promise<Run> {
  const folder = await startRun(config, options, controlOf(options));
  return { folder, rows: readMetrics(folder) };
}

/**
 * Goes on with the run in `folder`, from its newest checkpoint.
 * @example
 * await resume('runs/trap', { steps: 200 });
 */
export async function resume(
  folder: string,
  options: Omit<TrainOptions, 'out' | 'seed' | 'attempts' | 'estimator'> = {},
): Promise<Run> {
  const { steps, backend, edge, env, set } = options;
  await resumeRun(folder, { steps, backend, edge, env, set }, controlOf(options));
  return { folder, rows: readMetrics(folder) };
}

/**
 * `apiKey` is for the server at `url`.
 * @example
 * const { verAtK } = await evaluate({ model: 'runs/trap', out: 'runs/trap-eval' });
 */
export async function evaluate(
  options: EvalOptions & { out: string } & Listeners & { apiKey?: string },
): Promise<Summary> {
  const { apiKey, signal, onNote = ignore } = options;
  const evaluation = await import('./eval/run-evaluation.js');
  return evaluation.evaluate(options, { apiKey, signal, note: onNote, progress: ignore });
}

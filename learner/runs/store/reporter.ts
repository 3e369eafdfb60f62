import type { Config } from '../config/config.js';
import type { MetricRow } from './metrics.js';

/** How a run tells what it is doing. */
export interface Reporter {
  note(message: string): void;
  warmStart(step: number, loss: number): void;
  /** Called once the row is in metrics.jsonl. */
  row(row: MetricRow): void;
}

export interface RunContext {
  folder: string;
  config: Config;
  reporter: Reporter;
  /** Stops the run at the next point where it can save a checkpoint. */
  signal?: AbortSignal;
}

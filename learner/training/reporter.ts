import type { MetricRow } from '../run/metrics.js';

/** How a run tells what it is doing. */
export interface Reporter {
  note(message: string): void;
  warmStart(step: number, loss: number): void;
  /** Called once the row is in metrics.jsonl. */
  row(row: MetricRow): void;
}

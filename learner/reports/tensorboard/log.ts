import { appendFileSync, mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { sum } from '../../../shared/statistics.js';
import { PARTIAL } from '../../base/durable-files.js';
import { type MetricRow, readMetrics } from '../../runs/store/metrics.js';
import { figuresOf } from '../flatten.js';
import { fileHeader, scalarEvent } from './events.js';

const EVENT_FILE = /^events\.out\.tfevents\.\d+\.verk$/;

function eventOf(row: MetricRow, wallTime: number): Buffer {
  const scalars = figuresOf(row).flatMap(([name, value]): [string, number][] =>
    value === null ? [] : [[`${row.kind}/${name}`, value]],
  );
  return scalarEvent(wallTime, row.step, scalars);
}

/**
 * A copy of metrics.jsonl for TensorBoard. Each process begins it afresh from that file, which a resume has by then
 * cut back to its checkpoint, so no step can be lost or doubled.
 */
export class TensorBoardLog {
  private path?: string;

  constructor(private readonly folder: string) {}

  /** `row` is in metrics.jsonl already. */
  add(row: MetricRow): void {
    if (this.path) appendFileSync(this.path, eventOf(row, Date.now() / 1000));
    else this.catchUp();
  }

  /** Copies the metrics, unless this process has done so. */
  catchUp(): void {
    const rows = this.path ? [] : readMetrics(this.folder);
    if (rows.length === 0) return;
    // Rows have durations but no dates, so they are dated back from now.
    let time = Date.now() / 1000 - sum(rows.map(({ seconds }) => seconds));
    const events = [fileHeader(time)];
    for (const row of rows) {
      time += row.seconds;
      events.push(eventOf(row, time));
    }

    const logs = join(this.folder, 'tensorboard');
    mkdirSync(logs, { recursive: true });
    // TensorBoard reads any file with "tfevents" in its name, so the unfinished one has another.
    const partial = join(logs, `events${PARTIAL}`);
    writeFileSync(partial, Buffer.concat(events));
    for (const name of readdirSync(logs)) if (EVENT_FILE.test(name)) rmSync(join(logs, name));
    const path = join(logs, `events.out.tfevents.${Date.now()}.verk`);
    renameSync(partial, path);
    this.path = path;
  }
}

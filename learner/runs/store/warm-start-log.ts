import { appendFileSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

export const WARM_START_LOG = 'warm-start.jsonl';

/** Only for the report, so it is not flushed. The line break comes first, and so also ends a line that a kill has cut. */
export function logWarmStart(folder: string, step: number, loss: number): void {
  appendFileSync(join(folder, WARM_START_LOG), `\n${JSON.stringify({ step, loss })}`);
}

/** The loss by step. A step that a resume has repeated counts once. */
export function readWarmStart(folder: string): Map<number, number> {
  const path = join(folder, WARM_START_LOG);
  const rows = existsSync(path) ? readFileSync(path, 'utf8').matchAll(/^\{"step":(\d+),"loss":([-+.\de]+)\}$/gm) : [];
  return new Map(Array.from(rows, ([, step, loss]) => [Number(step), Number(loss)]));
}

import { readFileSync, writeFileSync } from 'node:fs';
import { writeDurably } from '../base/durable-files.js';

/** Line by line, since all of them together may be longer than a string can be. */
export function writeJsonLines(path: string, rows: readonly unknown[], flags: 'w' | 'a'): void {
  writeDurably(path, flags, (descriptor) => {
    for (const row of rows) writeFileSync(descriptor, `${JSON.stringify(row)}\n`);
  });
}

/** A last line without its newline was cut off by a kill, and is left out. */
export function readWholeLines(path: string): string[] {
  const bytes = readFileSync(path);
  const lines: string[] = [];
  for (let start = 0, end = bytes.indexOf('\n'); end >= 0; start = end + 1, end = bytes.indexOf('\n', start)) {
    lines.push(bytes.toString('utf8', start, end));
  }
  return lines;
}

import type { StepFigures } from './figures.js';

export const STEP_COLUMNS = ['s/step', 'sampling', 'relay', 'update', 'tokens/step', 'peak MB'];

export const megabytes = (bytes: number): string => (bytes > 0 ? (bytes / 1e6).toFixed(0) : '-');
export const times = (ratio: number): string => `${ratio.toFixed(2)}x`;

export function stepCells({ seconds, sampling, relay, update, tokens }: StepFigures, peakBytes: number): string[] {
  const durations = [seconds, sampling, relay, update].map((value) => value?.toFixed(3) ?? '-');
  return [...durations, tokens.toFixed(0), megabytes(peakBytes)];
}

/** Markdown, padded so that it also reads in a terminal. */
export function printTable(title: string, header: string[], rows: string[][]): void {
  const widths = header.map((name, column) => Math.max(3, name.length, ...rows.map((row) => row[column]?.length ?? 0)));
  const line = (cells: string[]): string =>
    `| ${widths.map((width, column) => (cells[column] ?? '').padEnd(width)).join(' | ')} |`;
  const rule = widths.map((width) => '-'.repeat(width));
  console.log(['', title, '', ...[header, rule, ...rows].map(line)].join('\n'));
}

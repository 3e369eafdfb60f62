import { VerkError } from '../../shared/errors.js';
import type { Row } from '../../shared/rows/row.js';

export interface Place {
  /** Within a folder, or the sheet of a workbook. */
  file?: string;
  /** The line on which the row starts. */
  line?: number;
  /** Counted from 1, where a line does not single the row out: Parquet, Arrow, sheets and JSON arrays. */
  row?: number;
}

/** A row of a file, or why it could not be read. */
export type Entry =
  | { place: Place; row: Row; commasMayBeDecimal?: boolean; isUnescaped?: boolean; isPadded?: boolean }
  | { place: Place; fault: VerkError };

export interface ReadOptions {
  /** The encoding of text that has no byte-order mark. */
  encoding?: string;
  /** Tells a table's header from a title above it. */
  isColumn?: (name: string) => boolean;
  /** By default a number that a double would not print back becomes text, as a gold answer needs. */
  numbersAsValues?: boolean;
}

/** For a task of the user's own: the first line is the header, and a number is a number. */
export const TASK_READING: ReadOptions = { isColumn: () => true, numbersAsValues: true };

/** Bounds memory when a quote or bracket is never closed. Far above the longest response that can be graded. */
export const MAX_ROW_CHARACTERS = 64_000_000;

export const badFile = (message: string): VerkError => new VerkError('bad_file', message);

export function describePlace({ file, line, row }: Place): string {
  return [file, line && `line ${line}`, row && `row ${row}`].filter(Boolean).join(', ');
}

import { VerkError } from '../../shared/errors.js';

export interface Place {
  /** Within a folder. */
  file?: string;
  /** The line on which the row starts. */
  line?: number;
  /** Counted from 1, where a line does not single the row out: Parquet and JSON arrays. */
  row?: number;
}

export type Row = Record<string, unknown>;

/** A row of a file, or why it could not be read. */
export type Entry = { place: Place; row: Row; commasMayBeDecimal?: boolean } | { place: Place; fault: VerkError };

export interface ReadOptions {
  /** Of text that has no byte-order mark. */
  encoding?: string;
  /** Tells a table's header from a title above it. */
  isColumn?: (name: string) => boolean;
}

/** Bounds memory when a quote or bracket is never closed. Far above the longest response that can be graded. */
export const MAX_ROW_CHARACTERS = 64_000_000;

export const badRow = (message: string): VerkError => new VerkError('bad_row', message);

export const badFile = (message: string): VerkError => new VerkError('bad_file', message);

export function isRow(value: unknown): value is Row {
  return typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}

export function describePlace({ file, line, row }: Place): string {
  return [file, line && `line ${line}`, row && `row ${row}`].filter(Boolean).join(', ');
}

import { VerkError } from '../errors.js';

/** A row of a data set. */
export type Row = Record<string, unknown>;

export const badRow = (message: string): VerkError => new VerkError('bad_row', message);

export function isRow(value: unknown): value is Row {
  return typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}

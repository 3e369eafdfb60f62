// Arrow and Parquet give all objects of a column the same keys, so a null in one may be a key of another row's.
import { isRow } from './row.js';

/** Worded to follow "it has". */
export const PADDING_WARNING =
  'null keys in an object, which Arrow and Parquet also put in place of missing keys; a column of JSON text is exact';

export function hasNullKey(value: unknown): boolean {
  if (Array.isArray(value)) return value.some(hasNullKey);
  return isRow(value) && Object.values(value).some((each) => each === null || hasNullKey(each));
}

/** Whether a cell that holds tests as objects, and not as text, has a null key in their arguments or results. */
export const hasPaddedTest = (cell: unknown): boolean =>
  Array.isArray(cell) && cell.some((test) => isRow(test) && hasNullKey(Object.values(test)));

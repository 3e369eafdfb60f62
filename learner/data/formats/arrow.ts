import { buffer } from 'node:stream/consumers';
import { DataType, RecordBatchReader, util, Vector } from 'apache-arrow';
import { exactInteger } from '../../../shared/json-numbers.js';
import { messageOf } from '../../../shared/errors.js';
import type { Row } from '../../../shared/rows/row.js';
import { badFile, type Entry, type ReadOptions } from '../entry.js';
import { decimalText, shortestFloat } from './exact-numbers.js';

/** A stream that lacks this ending may have been cut between two batches, which nothing else would show. */
const END_OF_STREAM = Buffer.from('ffffffff00000000', 'hex');

/** What a JSON file would hold. */
function plain(value: unknown, type: DataType, asValues: boolean): unknown {
  if (value === null || value === undefined) return null;
  if (DataType.isDictionary(type)) return plain(value, type.dictionary, asValues);
  if (DataType.isStruct(type)) {
    return Object.fromEntries(
      type.children.map(({ name, type: inner }) => [name, plain(Reflect.get(value, name), inner, asValues)]),
    );
  }
  if (value instanceof Vector) return Array.from(value, (each) => plain(each, value.type, asValues));
  if (DataType.isDecimal(type))
    return decimalText(util.bigNumToString(util.BN.decimal(value as Uint32Array)), type.scale);
  if (DataType.isDate(type) || DataType.isTimestamp(type)) return new Date(Number(value)).toISOString();
  if (typeof value === 'number' && !Number.isFinite(value)) return null;
  if (DataType.isFloat(type) && type.precision < 2) return shortestFloat(value);
  if (typeof value !== 'bigint') return value;
  return asValues || Number.isSafeInteger(Number(value)) ? exactInteger(value) : String(value);
}

/** Arrow's stream or file format, as `datasets` and Feather write them. It is held whole. */
export async function* readArrow(
  source: AsyncIterable<Buffer>,
  { numbersAsValues = false }: ReadOptions,
): AsyncGenerator<Entry> {
  const bytes = await buffer(source);
  let row = 0;
  try {
    const ending = bytes.toString('latin1', 0, 6) === 'ARROW1' ? Buffer.from('ARROW1') : END_OF_STREAM;
    if (!bytes.subarray(-ending.length).equals(ending)) throw new Error('its end is missing');
    for (const batch of RecordBatchReader.from(bytes)) {
      const columns = batch.schema.fields.map(({ name, type }, index) => ({
        name,
        type,
        cells: batch.getChildAt(index),
      }));
      for (let index = 0; index < batch.numRows; index++) {
        const cells: Row = Object.fromEntries(
          columns.map(({ name, type, cells }) => [name, plain(cells?.get(index), type, numbersAsValues)]),
        );
        yield { place: { row: ++row }, row: cells, isUnescaped: true, isPadded: true };
      }
    }
  } catch (error) {
    throw badFile(`is cut short, damaged or compressed Arrow, unreadable from row ${row + 1}: ${messageOf(error)}`);
  }
}

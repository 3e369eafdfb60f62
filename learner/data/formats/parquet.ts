import { type AsyncBuffer, parquetMetadataAsync, parquetReadObjects, parquetSchema } from 'hyparquet';
import { compressors } from 'hyparquet-compressors';
import { messageOf } from '../../../shared/errors.js';
import { type Row } from '../../../shared/rows/row.js';
import { badFile, type Entry, type ReadOptions } from '../entry.js';
import { decodeUtf8, UNDECODABLE, undecodableRow } from './decode.js';
import { exactNumbers } from './parquet-numbers.js';

export { asyncBufferFromFile } from 'hyparquet';

/** Holds one row group at a time. */
export async function* readParquet(file: AsyncBuffer, options: ReadOptions): AsyncGenerator<Entry> {
  let rowStart = 0;
  let sawBadBytes = false;
  const stringFromBytes = (bytes: Uint8Array): string => {
    const text = bytes && decodeUtf8(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length));
    sawBadBytes ||= text?.includes(UNDECODABLE);
    return text;
  };
  try {
    const metadata = await parquetMetadataAsync(file);
    const exact = exactNumbers(parquetSchema(metadata), options.numbersAsValues);
    for (const group of metadata.row_groups) {
      const rowEnd = rowStart + Number(group.num_rows);
      const parsers = { stringFromBytes };
      const rows = await parquetReadObjects({ file, metadata, compressors, parsers, rowStart, rowEnd });
      for (const [index, raw] of rows.entries()) {
        const place = { row: rowStart + index + 1 };
        const row = exact(raw) as Row;
        yield sawBadBytes && holdsBadBytes(row)
          ? { place, fault: undecodableRow() }
          : { place, row, isUnescaped: true, isPadded: true };
      }
      rowStart = rowEnd;
    }
  } catch (error) {
    throw badFile(`is cut short or damaged Parquet, unreadable from row ${rowStart + 1}: ${messageOf(error)}`);
  }
}

function holdsBadBytes(value: unknown): boolean {
  if (typeof value === 'string') return value.includes(UNDECODABLE);
  return typeof value === 'object' && value !== null && Object.values(value).some(holdsBadBytes);
}

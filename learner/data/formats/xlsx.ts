import { buffer } from 'node:stream/consumers';
import readWorkbook from 'read-excel-file/node';
import { messageOf } from '../../../shared/errors.js';
import { badRow } from '../../../shared/rows/row.js';
import { badFile, type Entry, type ReadOptions } from '../entry.js';
import { checkedHeader } from './csv.js';

/** A spreadsheet keeps this many digits, and shows no more. */
const DIGITS = 15;
/** Rows that a title may take above the header. */
const TITLE_ROWS = 10;

function cellOf(value: unknown): unknown {
  if (value instanceof Date) return value.toISOString();
  return typeof value === 'number' && !Number.isInteger(value) ? Number(value.toPrecision(DIGITS)) : (value ?? '');
}

function* rowsOf(
  rows: unknown[][],
  headerAt: number,
  file: string | undefined,
  isColumn: (name: string) => boolean,
): Generator<Entry> {
  const header = checkedHeader(
    rows[headerAt].map((name) => String(name ?? '').trim()),
    isColumn,
  );
  for (const [index, values] of rows.entries()) {
    const cells = header.map((_name, column) => cellOf(values[column]));
    if (
      index <= headerAt ||
      cells.every((cell) => cell === '') ||
      cells.every((cell, column) => cell === header[column])
    )
      continue;
    const place = { file, row: index + 1 };
    const rounded = header.find(
      (name, column) => isColumn(name) && typeof cells[column] === 'number' && Math.abs(cells[column]) >= 10 ** DIGITS,
    );
    if (rounded)
      yield {
        place,
        fault: badRow(`${rounded}: a spreadsheet keeps only ${DIGITS} digits of a number; enter it as text`),
      };
    else
      yield { place, row: Object.fromEntries(header.map((name, column) => [name, cells[column]])), isUnescaped: true };
  }
}

/** Every sheet that has a known column, as a folder's files are read. A formula gives the value that was saved with it. */
export async function* readXlsx(
  source: AsyncIterable<Buffer>,
  { isColumn = () => false }: ReadOptions,
): AsyncGenerator<Entry> {
  const workbook = await readWorkbook(await buffer(source), { trim: false }).catch((error: unknown) => {
    throw badFile(
      `is a damaged workbook or another archive (${messageOf(error)}); save the sheet as CSV UTF-8, or unpack it`,
    );
  });
  const sheets = workbook.map(({ sheet, data }) => {
    const known = data
      .slice(0, TITLE_ROWS)
      .map((row) => row.filter((cell) => typeof cell === 'string' && isColumn(cell.trim())).length);
    return { sheet, data, headerAt: known.indexOf(Math.max(1, ...known)) };
  });
  const chosen = sheets.filter(({ headerAt }) => headerAt >= 0);
  // Without any, the first is read, so that the error can list its columns.
  for (const { sheet, data, headerAt } of chosen.length > 0
    ? chosen
    : sheets.filter(({ data }) => data.length > 0).slice(0, 1)) {
    yield* rowsOf(data, Math.max(0, headerAt), chosen.length > 1 ? sheet : undefined, isColumn);
  }
}

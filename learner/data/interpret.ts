import { VerkError } from '../../shared/errors.js';
import { Cells, type Columns } from '../../shared/rows/columns.js';
import { describePlace, type Entry, type Place, type ReadOptions } from './entry.js';
import type { Origin } from '../../shared/rows/gold.js';
import { nameOf, readEntries } from './read.js';
import { columnTest } from '../../shared/rows/row-problem.js';

export type Interpreted<T> = { place: Place; id?: string | number } & ({ value: T } | { fault: VerkError });

export interface InterpretOptions extends ReadOptions {
  columns: Columns;
}

type Interpreter<T> = (cells: Cells, origin: Origin) => T;

/** A column that so many opening rows lack is missing from the file, not from a bad row. */
const OPENING_ROWS = 100;

function interpretEntry<T>(entry: Entry, columns: Columns, interpreter: Interpreter<T>): Interpreted<T> {
  if ('fault' in entry) return entry;
  const { place } = entry;
  const cells = new Cells(entry.row);
  const id = [...cells.all('id', columns).map(({ value }) => value), cells.get('problem.id')].find(
    (value): value is string | number => typeof value === 'number' || (typeof value === 'string' && value !== ''),
  );
  try {
    if (columns.id !== undefined && cells.get(columns.id) === undefined)
      throw cells.missing('id', columns, 'name it with --id-column');
    return {
      place,
      id,
      value: interpreter(cells, {
        decimalMark: entry.commasMayBeDecimal ? 'unknown' : 'point',
        isUnescaped: entry.isUnescaped,
        isPadded: entry.isPadded,
      }),
    };
  } catch (error) {
    if (error instanceof VerkError) return { place, id, fault: error };
    throw error;
  }
}

/** Streams what `interpreter` makes of each row. Its `VerkError` costs that row, unless the fault is the whole file's. */
export async function* interpretRows<T>(
  path: string,
  { columns, ...reading }: InterpretOptions,
  interpreter: Interpreter<T>,
): AsyncGenerator<Interpreted<T>> {
  const fileFault = ({ code, message }: VerkError, where = ''): VerkError =>
    new VerkError(code, `${nameOf(path)}: ${where}${message}`);
  /** The rows so far, until one shows that the file has its columns. */
  let held: Interpreted<T>[] | undefined = [];
  let missing: VerkError | undefined;

  for await (const entry of readEntries(path, { isColumn: columnTest(columns), ...reading })) {
    const result = interpretEntry(entry, columns, interpreter);
    const fault = 'fault' in result ? result.fault : undefined;
    if (fault?.code === 'ambiguous_column') throw fileFault(fault, `${describePlace(result.place)}: `);
    if (!held) {
      yield result;
      continue;
    }
    held.push(result);
    if (fault?.code === 'missing_column') missing ??= fault;
    else if ('row' in entry) missing = undefined;
    if (held.length < OPENING_ROWS && (missing || 'fault' in entry)) continue;
    if (missing) break;
    yield* held;
    held = undefined;
  }
  if (missing) throw fileFault(missing);
  if (held?.length === 0) throw fileFault(new VerkError('no_rows', 'holds no rows'));
  yield* held ?? [];
}

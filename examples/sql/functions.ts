// Makes SQL's functions pay for their work. SQLite counts a call as one operation, though it may take seconds.
// Each is replaced by one that charges for its arguments and then calls the original, on a connection of its own.
import { type Callback, Connection, direct, type Pointer, SqlError, sqlite3, STEP, textAt, TYPE } from './sqlite.js';
import { literal, quoted } from './tokens.js';

/** No text or blob is longer, in bytes. */
export const LONGEST_VALUE = 4 * 2 ** 20;
const LONGEST_PATTERN = 100;
export const LIMIT = { length: 0, likePattern: 8 };
/** UTF-8, deterministic, reads subtypes, innocuous, and sets a subtype. JSON is a subtype of text. */
const FLAGS = 0x1 | 0x800 | 0x100000 | 0x200000 | 0x1000000;
const MOST_STATEMENTS = 200;

/** These do no more than an operation does, or are barred. */
const UNMETERED =
  /^(abs|sign|coalesce|ifnull|nullif|ii?f|min|max|typeof|subtype|octet_length|(un)?likely|likelihood|random.*|.*changes|last_insert_rowid|load_extension|sqlite_.*)$/;
const READS_CLOCK = /^(date|time|datetime|julianday|unixepoch|strftime|timediff)$/;
const CURRENT: Record<string, string> = { current_date: 'date', current_time: 'time', current_timestamp: 'datetime' };

/** In operations: for a call, for each byte that goes in or out, and for each pair of bytes of the first two arguments. */
function priceOf(name: string): { call: number; byte: number; pair: number } {
  if (/^(like|glob)$/.test(name)) return { call: 50, byte: 1 / 2, pair: 1 / 8 };
  if (/^(instr|replace)$/.test(name)) return { call: 50, byte: 1 / 4, pair: 1 / 32 };
  if (/^([lr]?trim|unhex|jsonb?_patch)$/.test(name)) return { call: 50, byte: 1 / 4, pair: 1 / 4 };
  if (READS_CLOCK.test(name) || /^(printf|format|round|quote)$/.test(name)) return { call: 80, byte: 3, pair: 0 };
  return { call: 50, byte: /^(json|->)/.test(name) ? 1 : 1 / 4, pair: 0 };
}

/** Takes some fuel, and says whether there was enough. */
type Charge = (operations: number) => boolean;
let charge: Charge | undefined;

export function charging<T>(own: Charge, work: () => T): T {
  charge = own;
  try {
    return work();
  } finally {
    charge = undefined;
  }
}

let originals: Connection;
const statements = new Map<string, Pointer>();
let now = 0;

function forgetStatements(): void {
  for (const statement of statements.values()) sqlite3('finalize', statement);
  statements.clear();
}

/** 'now' stands still between calls of this, so that a query and its gold see the same time. It counts in 10 seconds. */
export function advanceClock(): void {
  const time = Date.now() - (Date.now() % 10_000);
  if (time !== now) forgetStatements();
  now = time;
}

export const clock = (): number => now;

/** `shape` has a letter for each argument: `v` for a value, `j` for JSON, and `n` for 'now'. */
function statementFor(name: string, shape: string): Pointer {
  const key = `${name} ${shape}`;
  const known = statements.get(key);
  if (known) return known;
  if (statements.size >= MOST_STATEMENTS) forgetStatements();
  const time = literal(new Date(now).toISOString());
  // Binding drops a value's subtype, which json() puts back.
  const args = [...shape].map((letter, at) => ({ j: `json(?${at + 1})`, n: time })[letter] ?? `?${at + 1}`);
  const call = name in CURRENT ? `${CURRENT[name]}(${time})` : `${quoted(name)}(${args})`;
  charge?.(200 + 50 * shape.length);
  const { statement } = originals.prepare(`SELECT ${call}`);
  statements.set(key, statement);
  return statement;
}

function metered(name: string): Callback {
  const price = priceOf(name);
  const readsClock = READS_CLOCK.test(name);
  const readsJson = name.startsWith('json');
  const isPrintf = name === 'printf' || name === 'format';
  const typeOf = direct('value_type');
  const bytesOf = direct('value_bytes');
  const textOf = direct('value_text');
  const subtypeOf = direct('value_subtype');
  const bind = direct('bind_value');
  const step = direct('step');
  const reset = direct('reset');
  const unbind = direct('clear_bindings');
  const columnValue = direct('column_value');
  const setResult = direct('result_value');

  /** Asking for a number's bytes would turn it into text. */
  const sizeOf = (value: Pointer): number => {
    const type = typeOf(value);
    return type === TYPE.text || type === TYPE.blob ? bytesOf(value) : 8;
  };
  const letterOf = (value: Pointer): string => {
    if (typeOf(value) !== TYPE.text) return 'v';
    if (readsJson && subtypeOf(value)) return 'j';
    return readsClock && bytesOf(value) === 3 && textAt(textOf(value)).toLowerCase() === 'now' ? 'n' : 'v';
  };
  const pay = (operations: number): void => {
    if (charge && !charge(operations)) throw new SqlError('interrupted');
  };

  const call = (context: Pointer, values: Pointer[]): void => {
    const sizes = values.map(sizeOf);
    const bytes = sizes.reduce((total, size) => total + size, 0);
    // A JSON function goes through its text once for each path.
    const passes = readsJson ? values.length : 1;
    const pairs = values.length > 1 ? sizes[0] * sizes[1] : 0;
    pay(price.call + 10 * values.length + price.byte * bytes * passes + price.pair * pairs);
    const statement = statementFor(name, values.map(letterOf).join(''));
    try {
      values.forEach((value, at) => bind(statement, at + 1, value));
      if (step(statement) !== STEP.row) throw new SqlError(textAt(sqlite3('errmsg', originals.handle)));
      const result = columnValue(statement, 0);
      // printf gives NULL for a text that grew too long.
      const overflowed = isPrintf && sizes[0] > 0 && typeOf(result) === TYPE.null && typeOf(values[0]) !== TYPE.null;
      pay(price.byte * (overflowed ? LONGEST_VALUE : sizeOf(result)));
      setResult(context, result);
    } finally {
      reset(statement);
      unbind(statement);
    }
  };
  return (context, values) => {
    try {
      call(context, values);
    } catch (error) {
      if (!(error instanceof SqlError)) throw error;
      sqlite3('result_error', context, error.message, -1);
    }
  };
}

let replacements: { name: string; argumentCount: number; callback: Callback }[] | undefined;

export function meterFunctions(connection: Connection): void {
  if (!replacements) {
    originals = new Connection('');
    sqlite3('limit', originals.handle, LIMIT.length, LONGEST_VALUE);
    sqlite3('limit', originals.handle, LIMIT.likePattern, LONGEST_PATTERN);
    const scalars = originals.rows(
      "SELECT DISTINCT name, max(narg, -1) FROM pragma_function_list WHERE builtin AND type = 's'",
    );
    replacements = [...scalars]
      .map(([name, count]) => ({ name: String(name), argumentCount: Number(count) }))
      .filter(({ name }) => !UNMETERED.test(name))
      .map((each) => ({ ...each, callback: metered(each.name) }));
  }
  for (const { name, argumentCount, callback } of replacements) connection.define(name, argumentCount, FLAGS, callback);
}

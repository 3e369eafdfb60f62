// SQLite as WebAssembly, through its C interface. Every call is synchronous, so no two requests' queries interleave.
import createModule from '@journeyapps/wa-sqlite/dist/wa-sqlite.mjs';
import compiled from '@journeyapps/wa-sqlite/dist/wa-sqlite.wasm';

export type Cell = string | number | null;

export type Pointer = number;
type Export = (...args: number[]) => number;
interface Wasm {
  [name: `_sqlite3_${string}`]: Export;
  HEAPU8: Uint8Array;
  HEAP32: Int32Array;
  ccall(name: string, returns: string, types: string[], args: (string | number)[]): number & string;
  UTF8ToString(text: Pointer): string;
  setCallback(key: Pointer, methods: { xFunc(context: Pointer, count: number, values: Pointer): void }): void;
  deleteCallback(key: Pointer): void;
  set_authorizer(db: Pointer, ask: (data: 0, action: number, first: Pointer, second: Pointer) => number, data: 0): void;
  progress_handler(db: Pointer, operations: number, shouldStop: () => number, data: 0): void;
}

/** From sqlite3.h. */
export const STEP = { row: 100, done: 101 };
export const TYPE = { integer: 1, float: 2, text: 3, blob: 4, null: 5 };
const PAGE_CACHE_HITS = 7;
const CONFIG = { memoryStatus: 9, triggers: 1003, doubleQuotedStrings: 1013 };
const FREE_ON_CLOSE_AND_RESIZABLE = 3;

let wasm: Wasm;
let loading: Promise<void> | undefined;

/** Calls `sqlite3_<name>`. A 64-bit argument is given as its two halves. */
export function sqlite3(name: string, ...args: (string | number)[]): number {
  return wasm.ccall(
    `sqlite3_${name}`,
    'number',
    args.map((arg) => typeof arg),
    args,
  );
}

/** `sqlite3_<name>` itself, which takes only numbers and is many times quicker to call. */
export const direct = (name: string): Export => wasm[`_sqlite3_${name}`];

export const textAt = (pointer: Pointer): string => wasm.UTF8ToString(pointer);

/** Four integers in SQLite's memory, for arguments that C passes by address. */
let scratch: Pointer;
function passing(first: number, second = 0): Pointer {
  wasm.HEAP32.set([first, second], scratch / 4);
  return scratch;
}
const passedBack = (index: number): number => wasm.HEAP32[scratch / 4 + index];

export function loadSqlite(): Promise<void> {
  const instantiateWasm = (imports: WebAssembly.Imports, done: (instance: WebAssembly.Instance) => void): void =>
    done(new WebAssembly.Instance(compiled, imports));
  loading ??= createModule({ instantiateWasm, locateFile: (name: string) => name }).then((module: Wasm) => {
    wasm = module;
    scratch = wasm.ccall('malloc', 'number', ['number'], [16]);
    // This build counts no memory, and without the count a heap limit does nothing.
    sqlite3('shutdown');
    sqlite3('config', CONFIG.memoryStatus, passing(1));
    sqlite3('initialize');
  });
  return loading;
}

export class SqlError extends Error {}

/** A function that SQL can call. */
export type Callback = (context: Pointer, values: Pointer[]) => void;

export interface Watch {
  /** Asked about each thing that a statement would do, as it is compiled. */
  allows(action: number, first: string, second: string): boolean;
  /** How many operations pass between calls of `mustStop`. */
  interval: number;
  mustStop(): boolean;
}

/** One database in memory. */
export class Connection {
  readonly handle: Pointer;
  private readonly callbackKeys: Pointer[] = [];

  /** `source` is a database file, or a script that makes one. */
  constructor(source: Uint8Array | string) {
    sqlite3('open', ':memory:', passing(0));
    this.handle = passedBack(0);
    sqlite3('db_config', this.handle, CONFIG.triggers, passing(0));
    // A fifth of Spider's queries write strings in double quotes.
    sqlite3('db_config', this.handle, CONFIG.doubleQuotedStrings, passing(1));
    if (typeof source !== 'string') this.deserialize(source);
    // A large sort would otherwise spill into files, which are memory that no limit counts.
    this.execute(`PRAGMA temp_store = MEMORY; ${typeof source === 'string' ? source : ''}`);
  }

  /** Runs `work` under `watch`. The library holds one pair of callbacks for all connections, so they are set each time. */
  watched<T>({ allows, interval, mustStop }: Watch, work: () => T): T {
    wasm.set_authorizer(this.handle, (_data, action, a, b) => Number(!allows(action, textAt(a), textAt(b))), 0);
    wasm.progress_handler(this.handle, interval, () => Number(mustStop()), 0);
    try {
      return work();
    } finally {
      sqlite3('set_authorizer', this.handle, 0, 0);
      sqlite3('progress_handler', this.handle, 0, 0, 0);
    }
  }

  execute(script: string): void {
    this.withText(script, (text) => this.check(sqlite3('exec', this.handle, text, 0, 0, 0)));
  }

  /** Puts `callback` in the place of the function `name`. The library's own way keeps one callback for each name. */
  define(name: string, argumentCount: number, flags: number, callback: Callback): void {
    // SQLite frees the key with the connection. Zero says that the callback is synchronous.
    const key = sqlite3('malloc', 4);
    wasm.HEAP32[key / 4] = 0;
    this.callbackKeys.push(key);
    wasm.setCallback(key, {
      xFunc(context, count, start) {
        const values: Pointer[] = [];
        for (let index = 0; index < count; index++) values.push(wasm.HEAP32[start / 4 + index]);
        callback(context, values);
      },
    });
    const args = [this.handle, name, argumentCount, flags, key, 1, 0, 0];
    const types = args.map((arg) => typeof arg);
    this.check(wasm.ccall('libfunction_create_function', 'number', types, args));
  }

  /** Compiles the first statement, which the caller must finalize. */
  prepare(sql: string): { statement: Pointer; rest: string } {
    return this.withText(sql, (text) => {
      this.check(sqlite3('prepare_v2', this.handle, text, -1, passing(0), scratch + 4));
      return { statement: passedBack(0), rest: textAt(passedBack(1)) };
    });
  }

  /** The rows of the first statement. `inspect` sees it compiled, with the text after it, and may throw. */
  *rows(sql: string, inspect?: (statement: Pointer, rest: string) => void): Generator<Cell[]> {
    const { statement, rest } = this.prepare(sql);
    const step = direct('step');
    try {
      inspect?.(statement, rest);
      const columns = [...Array(sqlite3('column_count', statement)).keys()];
      for (let status = step(statement); status !== STEP.done; status = step(statement)) {
        if (status !== STEP.row) this.check(status);
        yield columns.map((column) => cellOf(statement, column));
      }
    } finally {
      sqlite3('finalize', statement);
    }
  }

  /** The first cell of each row. */
  cells(sql: string): Cell[] {
    return Array.from(this.rows(sql), ([cell]) => cell);
  }

  /** How many pages were fetched since the last call. */
  takePageCount(): number {
    wasm._sqlite3_db_status(this.handle, PAGE_CACHE_HITS, scratch + 8, scratch + 12, 1);
    return passedBack(2);
  }

  close(): void {
    sqlite3('close', this.handle);
    for (const key of this.callbackKeys) wasm.deleteCallback(key);
  }

  private deserialize(file: Uint8Array): void {
    const copy = sqlite3('malloc', file.length);
    wasm.HEAPU8.set(file, copy);
    // These two bytes may ask for a write-ahead log, which a database in memory cannot have.
    wasm.HEAPU8.fill(1, copy + 18, copy + 20);
    this.check(
      sqlite3('deserialize', this.handle, 'main', copy, file.length, 0, file.length, 0, FREE_ON_CLOSE_AND_RESIZABLE),
    );
  }

  private withText<T>(text: string, use: (pointer: Pointer) => T): T {
    const bytes = new TextEncoder().encode(`${text}\0`);
    const pointer = sqlite3('malloc', bytes.length);
    if (pointer === 0) throw new SqlError('out of memory');
    wasm.HEAPU8.set(bytes, pointer);
    try {
      return use(pointer);
    } finally {
      sqlite3('free', pointer);
    }
  }

  private check(status: number): void {
    if (status !== 0) throw new SqlError(textAt(sqlite3('errmsg', this.handle)));
  }
}

const utf8 = new TextDecoder('utf-8', { ignoreBOM: true });

/** One character for each byte, so that different bytes stay different. */
function latin1(bytes: Uint8Array): string {
  const parts: string[] = [];
  for (let at = 0; at < bytes.length; at += 4096) parts.push(String.fromCharCode(...bytes.subarray(at, at + 4096)));
  return parts.join('');
}

function cellOf(statement: Pointer, column: number): Cell {
  const type = wasm._sqlite3_column_type(statement, column);
  if (type === TYPE.null) return null;
  if (type === TYPE.float || type === TYPE.integer) {
    const number = wasm._sqlite3_column_double(statement, column);
    if (type === TYPE.float || Number.isSafeInteger(number)) return number;
  }
  const start = (type === TYPE.blob ? wasm._sqlite3_column_blob : wasm._sqlite3_column_text)(statement, column);
  const length = wasm._sqlite3_column_bytes(statement, column);
  const bytes = wasm.HEAPU8.subarray(start, start + length);
  if (type === TYPE.blob) return `blob ${latin1(bytes)}`;
  const text = utf8.decode(bytes);
  return text.includes('\uFFFD') ? latin1(bytes) : text;
}

// SQLite as WebAssembly, through its C interface. Every call is synchronous, so no two requests' queries interleave.
import createModule from '@journeyapps/wa-sqlite/dist/wa-sqlite.mjs';
import compiled from '@journeyapps/wa-sqlite/dist/wa-sqlite.wasm';

export type Cell = string | number | null;

type Pointer = number;
interface Wasm {
  HEAPU8: Uint8Array;
  HEAP32: Int32Array;
  ccall(name: string, returns: string, types: string[], args: (string | number)[]): number & string;
  UTF8ToString(text: Pointer): string;
  set_authorizer(db: Pointer, ask: (data: 0, action: number, first: Pointer, second: Pointer) => number, data: 0): void;
  progress_handler(db: Pointer, operations: number, shouldStop: () => number, data: 0): void;
}

/** From sqlite3.h. */
const [ROW, DONE, INTEGER, FLOAT, BLOB, NULL] = [100, 101, 1, 2, 4, 5];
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

export const textAt = (pointer: Pointer): string => wasm.UTF8ToString(pointer);

/** Two integers in SQLite's memory, for arguments that C passes by address. */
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
    scratch = wasm.ccall('malloc', 'number', ['number'], [8]);
    // This build counts no memory, and without the count a heap limit does nothing.
    sqlite3('shutdown');
    sqlite3('config', CONFIG.memoryStatus, passing(1));
    sqlite3('initialize');
  });
  return loading;
}

export class SqlError extends Error {}

export interface Watch {
  /** Asked about each thing that a statement would do, as it is compiled. */
  allows(action: number, first: string, second: string): boolean;
  /** Asked after every 1,000 operations. */
  mustStop(): boolean;
}

/** One database in memory. */
export class Connection {
  readonly handle: Pointer;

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
  watched<T>({ allows, mustStop }: Watch, work: () => T): T {
    wasm.set_authorizer(this.handle, (_data, action, a, b) => Number(!allows(action, textAt(a), textAt(b))), 0);
    wasm.progress_handler(this.handle, 1000, () => Number(mustStop()), 0);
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

  /** The rows of the first statement. `inspect` sees it compiled, with the text after it, and may throw. */
  *rows(sql: string, inspect?: (statement: Pointer, rest: string) => void): Generator<Cell[]> {
    const [statement, rest] = this.withText(sql, (text) => {
      this.check(sqlite3('prepare_v2', this.handle, text, -1, passing(0), scratch + 4));
      return [passedBack(0), textAt(passedBack(1))] as const;
    });
    try {
      inspect?.(statement, rest);
      const columns = [...Array(sqlite3('column_count', statement)).keys()];
      for (let status = sqlite3('step', statement); status !== DONE; status = sqlite3('step', statement)) {
        if (status !== ROW) this.check(status);
        yield columns.map((column) => cellOf(statement, column));
      }
    } finally {
      sqlite3('finalize', statement);
    }
  }

  close(): void {
    sqlite3('close', this.handle);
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

function cellOf(statement: Pointer, column: number): Cell {
  const type = sqlite3('column_type', statement, column);
  if (type === NULL) return null;
  if (type === FLOAT) return sqlite3('column_double', statement, column);
  const start = sqlite3(type === BLOB ? 'column_blob' : 'column_text', statement, column);
  if (type === BLOB) return `blob ${wasm.HEAPU8.subarray(start, start + sqlite3('column_bytes', statement, column))}`;
  return type === INTEGER && Number.isSafeInteger(Number(textAt(start))) ? Number(textAt(start)) : textAt(start);
}

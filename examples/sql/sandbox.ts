// Runs a query that a model wrote. It may only read, and its work, memory and result are bounded.
import type { Database } from './database.js';
import { charging, clock, LIMIT, LONGEST_VALUE } from './functions.js';
import { type Prices, pricesOf, SHORT_VALUE, USUAL_PRICES } from './prices.js';
import { type Cell, SqlError, sqlite3, type Watch } from './sqlite.js';
import { tokensOf } from './tokens.js';

/** SQLite's codes for what a statement does. */
const ACTION = { read: 20, select: 21, function: 31, recursive: 33 };
const READING = [ACTION.read, ACTION.select, ACTION.recursive];
/** These would make a verdict a matter of chance, reach outside the query, or do work that cannot be counted. */
const BARRED = /^(random|load_extension|sqlite_|fts5|powersync|snippet|(total_)?changes|last_insert_rowid)/;

export const LONGEST_QUERY = 2000;
const MOST = { memory: 16 * 2 ** 20, resultCharacters: 1_000_000, reads: 1000 };

/** Fuel is in SQLite's operations, which are counted and not timed, so that a verdict is the same on any machine. */
export const FULL_TANK = 16_000_000;
/** What other work is worth in operations. */
const PRICE = { page: 10, cell: 40, compiledPart: 100, compiledByte: 1 / 4, virtualTableFactor: 10 };
/** A query that ends within this many operations is not worth pricing. */
const TRIAL = 50_000;

export interface Tank {
  fuel: number;
}

export interface Failure {
  reason: 'no_query' | 'not_a_read' | 'sql_error' | 'too_costly';
  message: string;
}

export interface Result {
  rows: Cell[][];
  /** The table and column of all that the query reads. */
  reads: [table: string, column: string][];
  /** The fuel that it took. */
  cost: number;
}

class Refusal extends Error {
  constructor(readonly failure: Failure) {
    super(failure.message);
  }
}

const NOT_A_READ: Failure = { reason: 'not_a_read', message: 'Only one SELECT is allowed.' };
const TOO_COSTLY: Failure = { reason: 'too_costly', message: 'The query takes too much time or memory.' };
const TOO_LONG: Failure = { reason: 'too_costly', message: `The query is over ${LONGEST_QUERY} characters.` };

function checkStatement(statement: number, rest: string): void {
  if (statement === 0) throw new Refusal({ reason: 'no_query', message: 'There is no query.' });
  const isOneRead = sqlite3('stmt_readonly', statement) && !sqlite3('stmt_isexplain', statement);
  if (!isOneRead || /[^\s;]/.test(rest.replace(/--.*|\/\*[^]*?\*\//g, ''))) throw new Refusal(NOT_A_READ);
}

/** One run of a query, in which no value may be longer than `longest`. */
class Run implements Watch {
  readonly reads: Result['reads'] = [];
  triedMore = false;
  readonly interval: number;
  operations = 0;
  isCompiled = false;
  private isQuery = false;
  private factor = 1;

  /** `earlier` are the runs that ended at a value too long for them. A run without `prices` is a trial. */
  constructor(
    private readonly database: Database,
    private readonly tank: Tank,
    readonly longest: number,
    private readonly earlier: Run[],
    private readonly prices?: Prices,
  ) {
    this.interval = longest > 16 * SHORT_VALUE ? 50 : 1000;
  }

  get needsPrices(): boolean {
    return !this.prices && this.isCompiled && this.operations > TRIAL;
  }

  charge = (operations: number): boolean => {
    this.tank.fuel -= operations;
    return this.tank.fuel >= 0;
  };

  allows = (action: number, first: string, second: string): boolean => {
    // What is compiled from here on is a virtual table's own.
    if (this.isCompiled) return true;
    if (!this.charge(PRICE.compiledPart)) return false;
    if (action === ACTION.function) return !BARRED.test(second);
    if (action === ACTION.read) this.noteRead(first, second);
    // A virtual table compiles writes as it opens. Whether the query itself writes is checked once it is compiled.
    this.triedMore ||= !this.isQuery && !READING.includes(action);
    return !this.triedMore;
  };

  mustStop = (): boolean => {
    this.operations += this.interval;
    // As far as an earlier run came, the values are known to be as short as that run's.
    const { longest } = this.earlier.find(({ operations }) => operations >= this.operations) ?? this;
    const { operation, byte } = this.prices ?? USUAL_PRICES;
    const work = this.interval * this.factor * (operation + byte * (longest - SHORT_VALUE));
    return !this.charge(work + PRICE.page * this.database.connection.takePageCount()) || this.needsPrices;
  };

  rows(sql: string): Cell[][] {
    const { connection } = this.database;
    this.isQuery = /^(select|with)$/.test(tokensOf(sql)[0]?.key);
    const memory = sqlite3('memory_used');
    sqlite3('memory_highwater', 1);
    connection.takePageCount();
    const start = (statement: number, rest: string): void => {
      checkStatement(statement, rest);
      this.isCompiled = true;
      this.charge(PRICE.compiledByte * Math.max(0, sqlite3('memory_highwater', 0) - memory - 2 ** 17));
      sqlite3('limit', connection.handle, LIMIT.length, this.longest);
    };
    const rows: Cell[][] = [];
    let characters = 0;
    for (const row of connection.rows(sql, start)) {
      characters += row.reduce<number>((total, cell) => total + String(cell).length + 8, 0);
      if (characters > MOST.resultCharacters || !this.charge(PRICE.cell * row.length)) throw new Refusal(TOO_COSTLY);
      rows.push(row);
    }
    return rows;
  }

  private noteRead(table: string, column: string): void {
    if (this.reads.length < MOST.reads) this.reads.push([table, column]);
    // A pragma can also be run as a table.
    this.triedMore ||= /^pragma_/i.test(table) && !this.database.table(table);
    if (/^jsonb?_(each|tree)$/i.test(table) || this.database.table(table)?.type === 'virtual')
      this.factor = PRICE.virtualTableFactor;
  }
}

/** Bounds memory and the length of values while `work` runs. */
function limited<T>({ connection }: Database, work: () => T): T {
  const usualLength = sqlite3('limit', connection.handle, LIMIT.length, LONGEST_VALUE);
  sqlite3('hard_heap_limit64', sqlite3('memory_used') + MOST.memory, 0);
  try {
    return work();
  } finally {
    sqlite3('hard_heap_limit64', 0, 0);
    sqlite3('soft_heap_limit64', 0, 0);
    sqlite3('limit', connection.handle, LIMIT.length, usualLength);
  }
}

/** Runs on the database as it is at the moment, altered or not.
 * A query that outlasts its trial, or that meets a long value, starts again at the price that fits it. */
export function runQuery(database: Database, sql: string, tank: Tank): Result | Failure {
  const { fuel } = tank;
  const earlier: Run[] = [];
  let prices: Prices | undefined;
  let longest = SHORT_VALUE;
  while (longest <= LONGEST_VALUE) {
    const run = new Run(database, tank, longest, earlier, prices);
    try {
      const read = (): Cell[][] => database.connection.watched(run, () => run.rows(sql));
      const rows = limited(database, () => charging(run.charge, read));
      return { rows, reads: run.reads, cost: fuel - tank.fuel };
    } catch (error) {
      if (error instanceof Refusal) return error.failure;
      if (!(error instanceof SqlError)) throw error;
      if (run.triedMore) return NOT_A_READ;
      if (tank.fuel < 0 || error.message === 'out of memory') return TOO_COSTLY;
      if (error.message === 'string or blob too big' && run.isCompiled) {
        earlier.push(run);
        longest *= 4;
      } else if (!run.needsPrices) {
        return { reason: 'sql_error', message: `Error: ${error.message.slice(0, 200)}` };
      }
      prices ??= pricesOf(database, sql, run.reads);
    }
  }
  return TOO_COSTLY;
}

/** The live check and the reward ask for the same query in turn, and a group's answers for the same gold. */
let recent: { database: Database; sql: string; time: number; outcome: Result | Failure }[] = [];

/** Runs on the unaltered database, with a full tank. */
export function runLive(database: Database, sql: string): Result | Failure {
  if (sql.length > LONGEST_QUERY) return TOO_LONG;
  const time = clock();
  const known = recent.find((each) => each.database === database && each.sql === sql && each.time === time);
  const entry = known ?? { database, sql, time, outcome: runQuery(database, sql, { fuel: FULL_TANK }) };
  recent = [entry, ...recent.filter((each) => each !== entry)].slice(0, 2);
  return entry.outcome;
}

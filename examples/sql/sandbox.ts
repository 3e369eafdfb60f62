// Runs a query that a model wrote. It may only read, and its steps, memory and result are bounded.
import type { Database } from './database.js';
import { type Cell, type Connection, SqlError, sqlite3, type Watch } from './sqlite.js';

/** SQLite's codes for what a statement does, and for its limits. */
const [READ, SELECT, FUNCTION, RECURSIVE] = [20, 21, 31, 33];
const LIMIT = { length: 0, likePattern: 8 };

const MOST = {
  characters: 2000,
  memory: 16 * 2 ** 20,
  resultCharacters: 1_000_000,
  likePattern: 100,
  valueBytes: 1000,
};
/** In thousands of operations, which are counted and not timed, so that a verdict is the same on any machine. */
const fuelFor = ({ rowCount }: Database): number => 300 + rowCount / 2;
/** One call of these can take the square of its text's length, so a query that uses them burns fuel faster. */
const SEARCHES = /^(like|glob|instr|replace|[lr]?trim|unhex)$/;
const SEARCH_COST = 10;
/** These would make a verdict a matter of chance, or reach outside the query. */
const BARRED = /^(random|current_|load_extension|sqlite_|fts5|powersync)/;

export interface Failure {
  reason: 'no_query' | 'not_a_read' | 'sql_error' | 'too_costly';
  message: string;
}

export interface Result {
  rows: Cell[][];
  /** The table and column of all that the query reads. */
  reads: [table: string, column: string][];
}

class Refusal extends Error {
  constructor(readonly failure: Failure) {
    super(failure.message);
  }
}

const NOT_A_READ: Failure = { reason: 'not_a_read', message: 'Only one SELECT is allowed.' };
const TOO_COSTLY: Failure = { reason: 'too_costly', message: 'The query takes too much time or memory.' };

function checkStatement(statement: number, rest: string): void {
  if (statement === 0) throw new Refusal({ reason: 'no_query', message: 'There is no query.' });
  const isOneRead = sqlite3('stmt_readonly', statement) && !sqlite3('stmt_isexplain', statement);
  if (!isOneRead || /[^\s;]/.test(rest.replace(/--.*|\/\*[^]*?\*\//g, ''))) throw new Refusal(NOT_A_READ);
}

function readAll(connection: Connection, sql: string): Cell[][] {
  const rows: Cell[][] = [];
  let characters = 0;
  for (const row of connection.rows(sql, checkStatement)) {
    characters += row.reduce<number>((total, cell) => total + String(cell).length + 8, 0);
    if (characters > MOST.resultCharacters) throw new Refusal(TOO_COSTLY);
    rows.push(row);
  }
  return rows;
}

/** `connection` is one of the fillings of `database`. */
export function runQuery(database: Database, connection: Connection, sql: string): Result | Failure {
  if (sql.length > MOST.characters)
    return { reason: 'too_costly', message: `The query is over ${MOST.characters} characters.` };
  const reads: Result['reads'] = [];
  let [fuel, cost, triedMore] = [fuelFor(database), 1, false];
  const allows: Watch['allows'] = (action, first, second) => {
    if (action === READ && reads.length < 1000) reads.push([first, second]);
    if (action === FUNCTION && SEARCHES.test(second)) cost = SEARCH_COST;
    if (action === FUNCTION) return !BARRED.test(second);
    triedMore ||= ![READ, SELECT, RECURSIVE].includes(action);
    return !triedMore;
  };
  const mustStop = (): boolean => {
    fuel -= cost;
    return fuel < 0;
  };
  const usualLength = sqlite3(
    'limit',
    connection.handle,
    LIMIT.length,
    Math.max(MOST.valueBytes, 2 * database.longestRow),
  );
  sqlite3('limit', connection.handle, LIMIT.likePattern, MOST.likePattern);
  sqlite3('hard_heap_limit64', sqlite3('memory_used') + MOST.memory, 0);
  try {
    return { rows: connection.watched({ allows, mustStop }, () => readAll(connection, sql)), reads };
  } catch (error) {
    if (error instanceof Refusal) return error.failure;
    if (!(error instanceof SqlError)) throw error;
    if (triedMore) return NOT_A_READ;
    const isCostly = fuel < 0 || /^(out of memory|string or blob too big)/.test(error.message);
    return isCostly ? TOO_COSTLY : { reason: 'sql_error', message: `Error: ${error.message.slice(0, 200)}` };
  } finally {
    sqlite3('hard_heap_limit64', 0, 0);
    sqlite3('soft_heap_limit64', 0, 0);
    sqlite3('limit', connection.handle, LIMIT.length, usualLength);
  }
}

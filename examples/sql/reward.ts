// Whether a query gives what the gold query gives, on the database and on altered copies of it.
import { brokenProblem } from 'verk';
import { type Alteration, emptied, otherFillings, renewed, thin, update, upsideDown } from './alterations.js';
import { Bounds, placesRead } from './bounds.js';
import type { Database } from './database.js';
import { isEmpty } from './live-check.js';
import { FULL_TANK, type Result, runLive, runQuery, type Tank } from './sandbox.js';
import type { Table } from './schema.js';
import type { Cell } from './sqlite.js';
import { areSame, differOnlyInTies, type RowsOf, withInnerTiesBroken } from './ties.js';
import { isIdentifier, tokensOf } from './tokens.js';

/** `lucky` is right on the database as it is, and wrong on a copy. */
export type Match = 'correct' | 'wrong_result' | 'lucky' | 'too_costly';

const MOST_PROBES = 30;
/** Copies are made small enough to take about this much fuel in all. */
const FUEL_FOR_COPIES = FULL_TANK / 4;
/** What it costs to alter a row and to put it back, and a byte of it, in operations. */
const PRICE = { row: 150, byte: 1 / 8 };
const FEWEST_ROWS = 12;

interface Query extends Result {
  sql: string;
}

const rowsWith =
  (database: Database, tank: Tank): RowsOf =>
  (sql) => {
    const result = runQuery(database, sql, tank);
    return 'reason' in result ? undefined : result.rows;
  };

/** SQLite does not report the columns of USING as read, so a table also counts if a query names it. */
function tablesRead(database: Database, queries: Query[]): Table[] {
  const names = queries.flatMap(({ sql, reads }) => [
    ...reads.map(([table]) => table),
    ...tokensOf(sql).flatMap((token) => (isIdentifier(token) ? token.value : [])),
  ]);
  const read = new Set(names.map((name) => name.toLowerCase()));
  return database.tables.filter(({ name, rowKey }) => rowKey.length > 0 && read.has(name.toLowerCase()));
}

/** Runs `work` on a database that is small enough for `copies` copies, and tells it whether rows had to go. */
function onSample<T>(database: Database, queries: Query[], copies: number, work: (isWhole: boolean) => T): T {
  const tables = tablesRead(database, queries);
  const counts = tables.map((table) => database.rowCount(table));
  const rows = counts.reduce((total, count) => total + count, 0);
  const cost = queries.reduce(
    (total, query) => total + query.cost,
    PRICE.row * rows + PRICE.byte * database.source.length,
  );
  const largest = Math.max(0, ...counts);
  const most = Math.max(FEWEST_ROWS, Math.floor((largest * FUEL_FOR_COPIES) / (cost * copies)));
  const isWhole = most >= largest;
  if (isWhole) return work(isWhole);
  return database.temporarily(() => {
    const places = placesRead(database, queries[0].reads);
    const constants = tokensOf(queries[0].sql).filter(({ kind }) => kind === 'string' || kind === 'number');
    thin(database, tables, most, { places, literals: constants.map(({ text }) => text) });
    return work(isWhole);
  });
}

function goldOf(database: Database, sql: string): Query {
  const result = runLive(database, sql);
  if ('reason' in result) throw brokenProblem(`query: the gold query fails. ${result.message}`);
  const gold = { ...result, sql };
  if (!isEmpty(gold.rows)) return gold;
  const fillings = otherFillings(database, tablesRead(database, [gold]));
  const rowsOf = rowsWith(database, { fuel: FULL_TANK / 2 });
  const findsRows = (alter: Alteration): boolean =>
    database.temporarily(() => {
      alter();
      return !isEmpty(rowsOf(sql) ?? []);
    });
  if (onSample(database, [gold], fillings.length, () => fillings.some(findsRows))) return gold;
  throw brokenProblem('query: the gold query finds nothing, as any wrong one might');
}

/** Whether `rows` are a result that the gold query could have given, where it gave `expected`. */
function isResultOf(database: Database, gold: string, expected: Cell[][], rows: Cell[][], rowsOf: RowsOf): boolean {
  if (areSame(gold, expected, rows)) return true;
  const wholeTie = database.isAltered;
  if (differOnlyInTies(gold, expected, rows, { rowsOf, wholeTie })) return true;
  const broken = withInnerTiesBroken(gold).flatMap((sql) => {
    const result = rowsOf(sql);
    return result ? [result] : [];
  });
  if (broken.some((result) => areSame(gold, result, rows))) return true;
  // A copy on which the gold has no one answer proves nothing.
  return database.isAltered && broken.length === 2 && !areSame(gold, broken[0], broken[1]);
}

/** Compares the two on the database as it is now altered. Undefined if the gold fails there, or its fuel is spent. */
function matchOnCopy(
  database: Database,
  gold: string,
  sql: string,
  tanks: { gold: Tank; answer: Tank },
): Match | undefined {
  const goldRowsOf = rowsWith(database, tanks.gold);
  const expected = goldRowsOf(gold);
  if (!expected) return undefined;
  const result = runQuery(database, sql, tanks.answer);
  if ('reason' in result) return result.reason === 'too_costly' ? 'too_costly' : 'lucky';
  // Of no rows, max() gives NULL and ORDER BY with LIMIT 1 gives no row.
  if (isEmpty(expected) && isEmpty(result.rows)) return 'correct';
  if (isResultOf(database, gold, expected, result.rows, goldRowsOf)) return 'correct';
  // The answer's LIMIT may cut a tie that only this copy has, and that the gold gives whole.
  const options = { rowsOf: rowsWith(database, tanks.answer), wholeTie: true };
  return expected.length > result.rows.length && differOnlyInTies(sql, result.rows, expected, options)
    ? 'correct'
    : 'lucky';
}

function matchOnCopies(database: Database, gold: Query, answer: Query): Match {
  const tables = tablesRead(database, [gold, answer]);
  const places = placesRead(database, [...gold.reads, ...answer.reads]);
  const answerColumns = placesRead(database, answer.reads).map(({ column }) => column);
  const unread = places.filter(({ column }) => !answerColumns.includes(column));
  const bounds = new Bounds(database, places, [gold.sql, answer.sql]);
  if (bounds.conflict('unchecked')) return 'lucky';
  const conflicts = bounds.conflict('all');
  const probes = bounds.probes();
  const alterations: Alteration[] = [
    emptied(database, tables),
    ...otherFillings(database, tables),
    upsideDown(database, tables),
    renewed(database, unread),
    ...probes.slice(0, MOST_PROBES).map((script) => () => update(database, script)),
  ];
  const tanks = { gold: { fuel: FULL_TANK / 2 }, answer: { fuel: FULL_TANK } };
  return onSample(database, [gold, answer], alterations.length, (isWhole) => {
    let isThorough = isWhole && probes.length <= MOST_PROBES;
    for (const alter of alterations) {
      const match = database.temporarily(() => {
        alter();
        return matchOnCopy(database, gold.sql, answer.sql, tanks);
      });
      if (match && match !== 'correct') return match;
      if (!match) isThorough = false;
      if (tanks.gold.fuel < 0) break;
    }
    return conflicts && !isThorough ? 'lucky' : 'correct';
  });
}

/** Throws if the gold query can judge nothing. */
export function compareWithGold(database: Database, sql: string, goldSql: string): Match {
  const gold = goldOf(database, goldSql);
  const result = runLive(database, sql);
  if ('reason' in result) return 'wrong_result';
  const rowsOf = rowsWith(database, { fuel: FULL_TANK });
  if (!isResultOf(database, goldSql, gold.rows, result.rows, rowsOf)) return 'wrong_result';
  return matchOnCopies(database, gold, { ...result, sql });
}

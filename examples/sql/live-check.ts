// What service can tell of a query without the answer: that it fails, does more than read, or finds nothing.
import { distance } from 'fastest-levenshtein';
import type { Database } from './database.js';
import { withStrictNames } from './double-quotes.js';
import { type Failure, FULL_TANK, type Result, runLive, runQuery } from './sandbox.js';
import type { Table } from './schema.js';
import type { Cell } from './sqlite.js';
import { literal, quoted, tokensOf } from './tokens.js';

/** The values of a column that are searched, and the nearest of them that are listed. */
const SEARCHED = 5000;
const LISTED = 6;
const LISTED_CHARACTERS = 60;
const MOST_HINTS = 4;

/** No row, or the one row that an aggregate makes of none. */
export const isEmpty = (rows: Cell[][]): boolean =>
  rows.length === 0 || (rows.length === 1 && rows[0].every((cell) => !cell));

/** The distinct texts in a column. A view can be any query, so one that fails or costs too much shows none. */
export function valuesOf(database: Database, table: Table, column: string, most: number): string[] {
  const name = quoted(column);
  const sql = `SELECT DISTINCT ${name} FROM ${quoted(table.name)} WHERE typeof(${name}) = 'text' LIMIT ${most}`;
  if (table.type === 'table') return database.connection.cells(sql).map(String);
  const result = runQuery(database, sql, { fuel: FULL_TANK / 10 });
  return 'reason' in result ? [] : result.rows.map(String);
}

/** Each column that is compared with a text, and that text. */
function searchesIn(sql: string): { name: string; sought: string }[] {
  const tokens = tokensOf(sql).filter(({ key }) => key !== ')');
  return tokens.flatMap(({ kind, value }, at) => {
    if (kind !== 'word' && kind !== 'name') return [];
    const operator = tokens[at + 1]?.key;
    const isList = operator === 'in' && tokens[at + 2]?.key === '(';
    if (!isList && !['=', '==', 'like'].includes(operator)) return [];
    const other = tokens[at + (isList ? 3 : 2)];
    return other && /^['"]/.test(other.text) ? { name: value, sought: other.value } : [];
  });
}

/** For each text that the query looks for and its column lacks, the values that the column has. */
function spellingHints(database: Database, sql: string, { reads }: Result): string[] {
  const searches = searchesIn(sql).slice(0, MOST_HINTS);
  const hints = searches.flatMap(({ name, sought }) => {
    const columns = reads.filter(([, column]) => column.toLowerCase() === name.toLowerCase());
    const found = [...new Map(columns)].flatMap(([tableName, column]) => {
      const table = database.table(tableName);
      return table ? valuesOf(database, table, column, SEARCHED) : [];
    });
    const values = [...new Set(found)];
    if (values.length === 0 || values.includes(sought)) return [];
    const plain = (text: string): string => text.slice(0, LISTED_CHARACTERS).toLowerCase();
    const gaps = new Map(values.map((value) => [value, distance(plain(value), plain(sought))]));
    const nearest = values.toSorted((a, b) => Number(gaps.get(a)) - Number(gaps.get(b))).slice(0, LISTED);
    const listed = nearest.sort().map((value) => literal(value.slice(0, LISTED_CHARACTERS)));
    return `${columns[0][1]} has ${listed.join(', ')}${values.length > LISTED ? ' and others' : ''}.`;
  });
  return [...new Set(hints)];
}

export type Rejection = Failure | { reason: 'empty_result'; message: string };

/** Undefined if the query is fit to return. */
export function rejectionOf(database: Database, sql: string): Rejection | undefined {
  const result = runLive(database, withStrictNames(sql));
  if ('reason' in result) return result;
  if (!isEmpty(result.rows)) return undefined;
  const hints = spellingHints(database, sql, result);
  // A count of 0 is an answer, unless a misspelt value explains it.
  if (hints.length === 0 && result.rows[0]?.includes(0)) return undefined;
  return { reason: 'empty_result', message: ['No rows.', ...hints].join(' ') };
}

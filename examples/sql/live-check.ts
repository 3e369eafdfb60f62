// What service can tell of a query without the answer: that it fails, does more than read, or finds nothing.
import { distance } from 'fastest-levenshtein';
import { type Database, literal } from './database.js';
import { type Failure, type Result, runQuery } from './sandbox.js';
import type { Cell } from './sqlite.js';

/** The values of a column that are searched, and the nearest of them that are listed. */
const [SEARCHED, LISTED, LISTED_CHARACTERS] = [5000, 6, 60];
/** A column, and the text that it is compared with. */
const COMPARISON = /(\w+)["`\])]*\s*(?:==?|like\b|in\s*\()\s*(?:'((?:[^']|'')*)'|"([^"]*)")/gi;

/** No row, or the one row that an aggregate makes of none. */
export const isEmpty = (rows: Cell[][]): boolean =>
  rows.length === 0 || (rows.length === 1 && rows[0].every((cell) => !cell));

/** For each text that the query looks for and its column lacks, the values that the column has. */
function spellingHints(database: Database, sql: string, { reads }: Result): string[] {
  const hints = [...sql.matchAll(COMPARISON)].slice(0, 4).flatMap(([, name, single, double]) => {
    const sought = single?.replaceAll("''", "'") ?? double;
    const columns = reads.filter(([, column]) => column.toLowerCase() === name.toLowerCase());
    const tables = new Map(columns.filter(([table]) => database.tables.some((own) => own.name === table)));
    const values = [...new Set([...tables].flatMap(([table, column]) => database.valuesOf(table, column, SEARCHED)))];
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
  const result = runQuery(database, database.live, sql);
  if ('reason' in result) return result;
  if (!isEmpty(result.rows)) return undefined;
  const hints = spellingHints(database, sql, result);
  // A count of 0 is an answer, unless a misspelt value explains it.
  if (hints.length === 0 && result.rows[0]?.includes(0)) return undefined;
  return { reason: 'empty_result', message: ['No rows.', ...hints].join(' ') };
}

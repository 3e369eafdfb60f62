// Whether a query gives what the gold query gives, on every filling of the tables.
import { brokenProblem } from 'verk';
import type { Database } from './database.js';
import { isEmpty } from './live-check.js';
import { runQuery } from './sandbox.js';
import type { Cell } from './sqlite.js';

/** Whether the query itself is sorted, and not only a part of it in brackets. */
function isOrdered(sql: string): boolean {
  let outer = sql.replace(/'[^']*'|"[^"]*"|`[^`]*`|--.*|\/\*[^]*?\*\//g, ' ');
  while (/\([^()]*\)/.test(outer)) outer = outer.replace(/\([^()]*\)/g, ' ');
  return /\border\s+by\b/i.test(outer);
}

/** Sums of fractions depend on the order of the rows in their last digits. */
const rounded = (cell: Cell): Cell =>
  typeof cell === 'number' && !Number.isInteger(cell) ? Number(cell.toPrecision(10)) : cell;

/** `lucky` is right on the database as it is, and wrong on another filling. Throws if the gold query can judge nothing. */
export function compareWithGold(database: Database, sql: string, gold: string): 'correct' | 'wrong_result' | 'lucky' {
  const expected = database.fillings.map((filling) => {
    const result = runQuery(database, filling, gold);
    if ('reason' in result) throw brokenProblem(`query: the gold query fails. ${result.message}`);
    return result.rows;
  });
  if (expected.every(isEmpty)) throw brokenProblem('query: the gold query finds nothing, as any wrong one might');
  const textOf = (rows: Cell[][]): string => {
    const lines = rows.map((row) => JSON.stringify(row.map(rounded)));
    return (isOrdered(gold) ? lines : lines.sort()).join('\n');
  };
  const differsOn = database.fillings.findIndex((filling, index) => {
    const result = runQuery(database, filling, sql);
    return 'reason' in result || textOf(result.rows) !== textOf(expected[index]);
  });
  if (differsOn < 0) return 'correct';
  return differsOn === 0 ? 'wrong_result' : 'lucky';
}

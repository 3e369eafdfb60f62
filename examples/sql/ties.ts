// Compares results where SQL leaves a choice: rows that tie may come in any order, and a LIMIT may keep any of them.
import type { Cell } from './sqlite.js';
import { type Token, tokensOf } from './tokens.js';

/** The rows of a query, or undefined if it fails. */
export type RowsOf = (sql: string) => Cell[][] | undefined;

/** How far past a LIMIT a tie is followed. */
const LONGEST_TIE = 2000;

/** Sums of fractions depend on the order of the rows in their last digits. */
const rounded = (cell: Cell): Cell =>
  typeof cell === 'number' && !Number.isInteger(cell) ? Number(cell.toPrecision(10)) : cell;

const linesOf = (rows: Cell[][]): string[] => rows.map((row) => JSON.stringify(row.map(rounded)));

/** Whether the query itself is sorted, and not only a part of it in brackets. */
const isOrdered = (tokens: Token[]): boolean => tokens.some(({ key, depth }) => key === 'order' && depth === 0);

/** Whether two results of `sql` are the same. The order counts only if it has ORDER BY. */
export function areSame(sql: string, one: Cell[][], other: Cell[][]): boolean {
  if (one.length !== other.length) return false;
  const ordered = isOrdered(tokensOf(sql));
  const textOf = (rows: Cell[][]): string => (ordered ? linesOf(rows) : linesOf(rows).sort()).join('\n');
  return textOf(one) === textOf(other);
}

/** The places from `start` up to `end` hold rows that tie. `counts` says how often each row is among them. */
interface Tie {
  start: number;
  end: number;
  counts: Map<string, number>;
}

function countsOf(lines: string[]): Map<string, number> {
  const counts = new Map<string, number>();
  for (const line of lines) counts.set(line, (counts.get(line) ?? 0) + 1);
  return counts;
}

/** Given one result with its ties broken both ways, a tie ends wherever the two have had the same rows. */
function tiesIn(rising: string[], falling: string[]): Tie[] {
  const ties: Tie[] = [];
  const balance = new Map<string, number>();
  const add = (line: string, amount: number): void => {
    const total = (balance.get(line) ?? 0) + amount;
    if (total === 0) balance.delete(line);
    else balance.set(line, total);
  };
  let start = 0;
  for (let end = 1; end <= rising.length; end++) {
    add(rising[end - 1], 1);
    add(falling[end - 1], -1);
    if (balance.size > 0 && end < rising.length) continue;
    // A tie that is longer than what was read is known from both its ends.
    const counts = new Map([...countsOf(falling.slice(start, end)), ...countsOf(rising.slice(start, end))]);
    ties.push({ start, end, counts });
    start = end;
  }
  return ties;
}

/** A sorted query without its LIMIT, and the expression of its OFFSET. */
function splitAtLimit(sql: string, tokens: Token[]): { sorted: string; offset: string } {
  const outer = tokens.filter(({ depth, key }) => depth === 0 && key !== ';');
  const end = outer[outer.length - 1].end;
  const at = outer.findIndex(({ key }) => key === 'limit');
  if (at < 0) return { sorted: sql.slice(0, end), offset: '0' };
  const sorted = sql.slice(0, outer[at - 1].end);
  const divider = outer.slice(at).find(({ key }) => key === 'offset' || key === ',');
  if (!divider) return { sorted, offset: '0' };
  return {
    sorted,
    offset: divider.key === ',' ? sql.slice(outer[at].end, divider.start) : sql.slice(divider.end, end),
  };
}

/** Whether `rows` differ from `own`, the rows of `sql`, only in how ties are broken.
 * With `wholeTie`, they may also go on past the LIMIT for as long as the last row ties. */
export function differOnlyInTies(
  sql: string,
  own: Cell[][],
  rows: Cell[][],
  { rowsOf, wholeTie }: { rowsOf: RowsOf; wholeTie: boolean },
): boolean {
  const tokens = tokensOf(sql);
  if (!isOrdered(tokens) || own.length === 0 || rows.length < own.length) return false;
  if ((rows.length > own.length && !wholeTie) || rows[0].length !== own[0].length) return false;
  const { sorted, offset } = splitAtLimit(sql, tokens);
  const first = Math.max(0, Number(rowsOf(`SELECT ${offset}\n`)?.[0][0]));
  const broken = (direction: string): Cell[][] | undefined => {
    const terms = own[0].map((_, at) => `${at + 1} COLLATE BINARY ${direction}`);
    return rowsOf(`${sorted}, ${terms} LIMIT ${first + rows.length + LONGEST_TIE}`);
  };
  const rising = broken('ASC');
  const falling = rising && broken('DESC');
  if (!rising || !falling || first + rows.length > rising.length) return false;

  const lines = linesOf(rows);
  const ties = tiesIn(linesOf(rising), linesOf(falling));
  const last = first + own.length;
  return ties.every(({ start, end, counts }) => {
    const given = lines.slice(Math.max(0, start - first), Math.max(0, end - first));
    // Equal rows look like ties of one row each, so a row past the LIMIT may also repeat the last.
    if (start >= last) return given.every((line) => line === lines[own.length - 1]);
    return [...countsOf(given)].every(([line, count]) => count <= (counts.get(line) ?? 0));
  });
}

/** The query with the ties under each subquery's ORDER BY and LIMIT broken one way, and the other way. */
export function withInnerTiesBroken(sql: string): string[] {
  const tokens = tokensOf(sql);
  const limits = tokens.filter(({ key, depth }, at) => {
    if (key !== 'limit' || depth === 0) return false;
    const clauses = tokens.slice(0, at).filter((token) => token.depth === depth && /^(order|select)$/.test(token.key));
    return clauses.at(-1)?.key === 'order';
  });
  if (limits.length === 0) return [];
  return ['ASC', 'DESC'].map((direction) =>
    limits.reduceRight((text, { start }) => `${text.slice(0, start)}, 1 ${direction} ${text.slice(start)}`, sql),
  );
}

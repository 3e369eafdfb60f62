// Ways to alter a database so that a lucky query goes wrong. Each keeps every constraint that the schema declares:
// OR IGNORE skips a row that would break NOT NULL, UNIQUE or CHECK, and a row goes when its parent does.
import type { Place } from './bounds.js';
import type { Database } from './database.js';
import { joinOf, orphansOf, type Table } from './schema.js';
import { SqlError, sqlite3 } from './sqlite.js';
import { quoted } from './tokens.js';

export type Alteration = () => void;

const BAD_VALUE = /^(cannot store|datatype mismatch|malformed JSON|bad JSON path|integer overflow)/;

/** Runs an UPDATE OR IGNORE. A new value may still be an error, as in a STRICT table or a generated column that reads JSON.
 * Such an update is left out, since no row could ever have that value. */
export function update({ connection }: Database, script: string): void {
  try {
    connection.execute(script);
  } catch (error) {
    if (!(error instanceof SqlError && BAD_VALUE.test(error.message))) throw error;
  }
}

/** After so many rounds of removing orphans, all rows that refer to their own table go at once. */
const LONGEST_CHAIN = 12;

/** A query for each row's key, as k0, k1 and so on, and its place from 0, as n. */
function numbered({ name, rowKey }: Table, ...more: string[]): string {
  const keys = rowKey.map((part, at) => `${part} AS k${at}`);
  return `SELECT ${[...keys, ...more]}, row_number() OVER (ORDER BY ${rowKey}) - 1 AS n FROM ${quoted(name)}`;
}

const rowsAt = (table: Table, places: string): string =>
  `(${table.rowKey}) IN (SELECT ${table.rowKey.map((_, at) => `k${at}`)} FROM (${numbered(table)}) WHERE ${places})`;

/** Says whether any row went. */
function deleteWhere({ connection }: Database, table: Table, condition: string): boolean {
  try {
    connection.execute(`DELETE FROM ${quoted(table.name)} WHERE ${condition}`);
  } catch (error) {
    // Some virtual tables can only be read.
    if (error instanceof SqlError && table.type === 'virtual') return false;
    throw error;
  }
  return sqlite3('changes', connection.handle) > 0;
}

/** A table that no query reads, and that has no such table below it, can keep its orphans unseen. */
function removeOrphans(database: Database, tables: Table[]): void {
  const seen = new Set(tables);
  for (const table of seen) for (const key of database.foreignKeys) if (key.child === table) seen.add(key.parent);
  let shrunk = tables;
  for (let round = 0; shrunk.length > 0; round++) {
    const keys = database.foreignKeys.filter(({ parent, child }) => shrunk.includes(parent) && seen.has(child));
    shrunk = keys.flatMap((key) => {
      const refers = key.pairs.map(({ from }) => `${quoted(from)} IS NOT NULL`).join(' AND ');
      const condition = round < LONGEST_CHAIN ? `(${key.child.rowKey}) IN (${orphansOf(key)})` : refers;
      return deleteWhere(database, key.child, condition) ? key.child : [];
    });
  }
}

function removeRows(database: Database, tables: Table[], places: string): void {
  for (const table of tables) deleteWhere(database, table, rowsAt(table, places));
  removeOrphans(database, tables);
}

/** SQL for the place from which the row at `place.n` takes its value of the free column `at`. */
type Source = (at: number, count: number) => string;
/** Each column moves by its own number of rows, which parts values that went together by chance. */
const shifted: Source = (at, count) => `(place.n + ${((at * 3) % (count - 1)) + 1}) % ${count}`;
/** The first row is then no longer the one that a missing ORDER BY should have chosen. */
const reversed: Source = (_at, count) => `${count - 1} - place.n`;

function shuffle(database: Database, table: Table, source: Source): void {
  const columns = table.columns.filter((column) => database.isFree(table, column)).map(({ name }) => quoted(name));
  const count = database.rowCount(table);
  if (columns.length === 0 || count < 2) return;
  const moves = columns.map(
    (column, at) => `${column} = (SELECT v${at} FROM temp.old_rows AS other WHERE other.n = ${source(at, count)})`,
  );
  const name = `main.${quoted(table.name)}`;
  const isSameRow = table.rowKey.map((part, at) => `place.k${at} = ${name}.${part}`).join(' AND ');
  database.connection.execute(`
    CREATE TEMP TABLE old_rows AS ${numbered(table, ...columns.map((column, at) => `${column} AS v${at}`))};
    CREATE INDEX temp.old_places ON old_rows (n)`);
  update(database, `UPDATE OR IGNORE ${name} SET ${moves} FROM temp.old_rows AS place WHERE ${isSameRow}`);
  database.connection.execute('DROP TABLE temp.old_rows');
}

/** Each row is missing from one of the two halves, so no count and no single answer is the same in all.
 * A third of the rows go after the shuffle, which alone leaves each column's counts as they were. */
export function otherFillings(database: Database, tables: Table[]): Alteration[] {
  return [
    () => removeRows(database, tables, 'n % 2 = 1'),
    () => removeRows(database, tables, 'n % 2 = 0'),
    () => {
      for (const table of tables) shuffle(database, table, shifted);
      removeRows(database, tables, 'n % 3 = 2');
    },
  ];
}

export const upsideDown =
  (database: Database, tables: Table[]): Alteration =>
  () => {
    for (const table of tables) shuffle(database, table, reversed);
  };

/** For an answer that any row would give, such as whether there is one. */
export const emptied =
  (database: Database, tables: Table[]): Alteration =>
  () => {
    for (const table of tables) deleteWhere(database, table, 'true');
    removeOrphans(database, tables);
  };

/** Gives columns new values, for where no shuffle can: in a unique column, or in a table of one row. */
export const renewed =
  (database: Database, places: Place[]): Alteration =>
  () => {
    for (const { table, column } of places) {
      if (column.isGenerated || database.isLinked(table, column)) continue;
      const name = quoted(column.name);
      update(
        database,
        `UPDATE OR IGNORE ${quoted(table.name)}
        SET ${name} = iif(typeof(${name}) = 'text', ${name} || '0', ${name} + 1)
        WHERE typeof(${name}) IN ('text', 'real') OR typeof(${name}) = 'integer' AND ${name} < 1e18`,
      );
    }
  };

/** Leaves about `most` rows of each table, and those that other rows refer to.
 * Rows that hold the most of `literals` stay too, so that a query for a rare value still finds it. */
export function thin(
  database: Database,
  tables: Table[],
  most: number,
  sought: { places: Place[]; literals: string[] },
): void {
  const keys = database.foreignKeys.filter(({ child, parent }) => child !== parent && tables.includes(child));
  const childrenFirst: Table[] = [];
  const visited = new Set<Table>();
  const visit = (table: Table): void => {
    if (visited.has(table)) return;
    visited.add(table);
    for (const { child, parent } of keys) if (parent === table) visit(child);
    childrenFirst.push(table);
  };
  tables.forEach(visit);

  for (const table of childrenFirst) {
    const count = database.rowCount(table);
    if (count <= most) continue;
    const { rowKey } = table;
    const name = quoted(table.name);
    // A prime modulus does not fall in step with values that repeat.
    const position = rowKey[0] === 'rowid' ? 'rowid' : `row_number() OVER (ORDER BY ${rowKey})`;
    const kept = [`SELECT ${rowKey} FROM ${name} ORDER BY (${position} % 1000003) * 618041 % 1000003 LIMIT ${most}`];
    const matches = sought.places
      .filter((place) => place.table === table)
      .map(({ column }) => `ifnull(${quoted(column.name)} IN (${sought.literals}), 0)`)
      .join(' + ');
    if (matches)
      kept.push(`SELECT ${rowKey} FROM ${name} WHERE ${matches} ORDER BY ${matches} DESC LIMIT ${Math.ceil(most / 4)}`);
    for (const key of keys.filter(({ parent }) => parent === table)) {
      const parents = rowKey.map((part) => `parent.${part}`);
      kept.push(`SELECT ${parents} FROM ${quoted(key.child.name)} AS child JOIN ${name} AS parent ON ${joinOf(key)}`);
    }
    const union = kept.map((query) => `SELECT * FROM (${query})`).join(' UNION ');
    deleteWhere(database, table, `(${rowKey}) IN (SELECT ${rowKey} FROM ${name} EXCEPT SELECT * FROM (${union}))`);
  }
  removeOrphans(database, tables);
}

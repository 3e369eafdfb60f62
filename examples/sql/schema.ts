// Reads a database's tables, keys and foreign keys.
import { type Connection, SqlError } from './sqlite.js';
import { literal, quoted } from './tokens.js';

export interface Column {
  name: string;
  isGenerated: boolean;
  /** In the primary key, or in a unique index. */
  isUnique: boolean;
}

export interface Table {
  name: string;
  type: 'table' | 'view' | 'virtual';
  columns: Column[];
  /** The quoted columns that tell one row from another. A view has none. */
  rowKey: string[];
  hasCheck: boolean;
}

export interface ForeignKey {
  child: Table;
  parent: Table;
  pairs: { from: string; to: string }[];
}

/** The endings of the tables in which FTS and R-tree tables keep their data. */
const SHADOW = /_(content|segments|segdir|docsize|stat|data|idx|config|node|parent|rowid)$/;

/** SQLite's names ignore case. */
export const named = <T extends { name: string }>(items: T[], name: string): T | undefined =>
  items.find((item) => item.name.toLowerCase() === name.toLowerCase());

const primaryKeyOf = (connection: Connection, table: string): string[] =>
  connection.cells(`SELECT name FROM pragma_table_info(${literal(table)}) WHERE pk ORDER BY pk`).map(String);

function tableOf(connection: Connection, name: string, type: Table['type']): Table {
  const primaryKey = primaryKeyOf(connection, name);
  const indexed = connection.cells(`SELECT part.name
    FROM pragma_index_list(${literal(name)}) AS list, pragma_index_info(list.name) AS part WHERE list."unique"`);
  const described = connection.rows(`SELECT name, hidden FROM pragma_table_xinfo(${literal(name)}) WHERE hidden != 1`);
  const columns = Array.from(described, ([column, hidden]) => ({
    name: String(column),
    isGenerated: hidden !== 0,
    isUnique: [...primaryKey, ...indexed].includes(column),
  }));
  const [script] = connection.cells(
    `SELECT sql FROM sqlite_schema WHERE name = ${literal(name)} AND type != 'trigger'`,
  );
  const hasCheck = /\bcheck\s*\(/i.test(String(script));
  if (type === 'view') return { name, type, columns, hasCheck, rowKey: [] };
  // Only a table WITHOUT ROWID is also an index of its own name.
  const hasRowid = connection.cells(`SELECT 1 FROM pragma_index_info(${literal(name)})`).length === 0;
  const rowid = ['rowid', '_rowid_', 'oid'].find((alias) => !named(columns, alias));
  return { name, type, columns, hasCheck, rowKey: hasRowid && rowid ? [rowid] : primaryKey.map(quoted) };
}

/** Leaves out what no query could read: a view of a dropped table, or a virtual table whose module this build lacks. */
export function tablesOf(connection: Connection): Table[] {
  const listed = [
    ...connection.rows(`SELECT name, iif(type = 'table' AND rootpage = 0, 'virtual', type) FROM sqlite_schema
      WHERE type IN ('table', 'view') AND name NOT GLOB 'sqlite_*'`),
  ] as [name: string, type: Table['type']][];
  const virtual = listed.filter(([, type]) => type === 'virtual').map(([name]) => name);
  return listed.flatMap(([name, type]) => {
    if (type === 'table' && virtual.includes(name.replace(SHADOW, ''))) return [];
    try {
      return tableOf(connection, name, type);
    } catch (error) {
      if (error instanceof SqlError && type !== 'table') return [];
      throw error;
    }
  });
}

export const joinOf = ({ pairs }: ForeignKey): string =>
  pairs.map(({ from, to }) => `parent.${quoted(to)} = child.${quoted(from)}`).join(' AND ');

/** A query for the keys of the rows that refer to no row. */
export function orphansOf(key: ForeignKey): string {
  const { child, parent, pairs } = key;
  const refers = pairs.map(({ from }) => `child.${quoted(from)} IS NOT NULL`).join(' AND ');
  return `SELECT ${child.rowKey.map((part) => `child.${part}`)}
    FROM ${quoted(child.name)} AS child LEFT JOIN ${quoted(parent.name)} AS parent ON ${joinOf(key)}
    WHERE ${refers} AND parent.${quoted(pairs[0].to)} IS NULL`;
}

function holds(connection: Connection, key: ForeignKey): boolean {
  try {
    return connection.cells(`${orphansOf(key)} LIMIT 1`).length === 0;
  } catch (error) {
    // Its columns may need a collation that only the file's own app has.
    if (error instanceof SqlError) return false;
    throw error;
  }
}

/** Those that the data obeys. SQLite enforces none by default, so a file may declare any. */
export function foreignKeysOf(connection: Connection, tables: Table[]): ForeignKey[] {
  return tables.flatMap((child) => {
    const list = `pragma_foreign_key_list(${literal(child.name)})`;
    const declared = [...connection.rows(`SELECT DISTINCT id, "table" FROM ${list}`)];
    return declared.flatMap(([id, parentName]) => {
      const parent = named(tables, String(parentName));
      if (parent?.type !== 'table') return [];
      const implicit = primaryKeyOf(connection, parent.name);
      const parts = connection.rows(`SELECT "from", "to" FROM ${list} WHERE id = ${id} ORDER BY seq`);
      const pairs = Array.from(parts, ([from, to], at) => ({
        from: named(child.columns, String(from))?.name ?? '',
        to: named(parent.columns, String(to ?? implicit[at]))?.name ?? '',
      }));
      if (pairs.some(({ from, to }) => !from || !to)) return [];
      const key = { child, parent, pairs };
      return holds(connection, key) ? key : [];
    });
  });
}

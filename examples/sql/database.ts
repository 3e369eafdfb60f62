// A database, with other fillings of its tables on which a lucky query goes wrong.
import { type Cell, Connection, SqlError } from './sqlite.js';

export interface Table {
  name: string;
  columns: string[];
}

export const quoted = (name: string): string => `"${name.replaceAll('"', '""')}"`;
export const literal = (text: string): string => `'${text.replaceAll("'", "''")}'`;

const firstCells = (connection: Connection, sql: string): Cell[] => Array.from(connection.rows(sql), ([cell]) => cell);

/** Each row is missing from one of the two halves, so no count and no single answer is the same in all fillings. */
const half =
  (parity: number) =>
  (_connection: Connection, { name }: Table) =>
    `DELETE FROM ${quoted(name)} WHERE abs(rowid) % 2 = ${parity}`;

/** Moves each column that is no key by its own number of rows, which parts values that went together by chance.
 * A third of the rows then go, since a move alone leaves each column's counts as they were. */
function shuffled(connection: Connection, { name, columns }: Table): string {
  const table = quoted(name);
  const keys = firstCells(
    connection,
    `SELECT name FROM pragma_table_info(${literal(name)}) WHERE pk UNION SELECT "from" FROM pragma_foreign_key_list(${literal(name)})`,
  );
  const moves = columns
    .filter((column) => !keys.includes(column))
    .map((column, index) => {
      const other = `(place.rowid + ${index * 3}) % (SELECT max(rowid) FROM old_rows) + 1`;
      return `${quoted(column)} = (SELECT other.${quoted(column)} FROM old_rows AS other WHERE other.rowid = ${other})`;
    });
  if (moves.length === 0) return '';
  return `DROP TABLE IF EXISTS temp.old_rows; CREATE TEMP TABLE old_rows AS SELECT rowid AS old_rowid, * FROM ${table};
    UPDATE OR IGNORE ${table} SET ${moves.join()} FROM old_rows AS place WHERE place.old_rowid = ${table}.rowid;
    DROP TABLE old_rows; DELETE FROM ${table} WHERE rowid % 3 = 0`;
}

export class Database {
  /** The database as it is, which is all that service has. */
  readonly live: Connection;
  readonly tables: Table[];
  readonly rowCount: number = 0;
  /** In bytes. */
  readonly longestRow: number = 0;
  private others?: Connection[];

  constructor(readonly source: Uint8Array | string) {
    this.live = new Connection(source);
    const names = firstCells(
      this.live,
      "SELECT name FROM sqlite_schema WHERE type IN ('table', 'view') AND name NOT GLOB 'sqlite_*'",
    );
    this.tables = names.map(String).map((name) => ({
      name,
      columns: firstCells(this.live, `SELECT name FROM pragma_table_info(${literal(name)})`).map(String),
    }));
    for (const { name, columns } of this.tables) {
      const bytes = columns.map((column) => `ifnull(octet_length(${quoted(column)}), 0)`).join(' + ');
      const [[count, longest]] = [...this.live.rows(`SELECT count(*), max(${bytes}) FROM ${quoted(name)}`)];
      this.rowCount += Number(count);
      this.longestRow = Math.max(this.longestRow, Number(longest));
    }
  }

  /** The database itself, each half of its rows, and a part with its columns shuffled. */
  get fillings(): Connection[] {
    this.others ??= [half(0), half(1), shuffled].map((change) => {
      const copy = new Connection(this.source);
      for (const table of this.tables) {
        try {
          copy.execute(change(copy, table));
        } catch (error) {
          // A view, or a table without row ids, stays as it is.
          if (!(error instanceof SqlError && /rowid|is a view/.test(error.message))) throw error;
        }
      }
      return copy;
    });
    return [this.live, ...this.others];
  }

  /** The distinct texts in a column. */
  valuesOf(table: string, column: string, most: number): string[] {
    const sql = `SELECT DISTINCT ${quoted(column)} FROM ${quoted(table)} WHERE typeof(${quoted(column)}) = 'text' LIMIT ${most}`;
    return firstCells(this.live, sql).map(String);
  }

  close(): void {
    for (const connection of [this.live, ...(this.others ?? [])]) connection.close();
  }
}

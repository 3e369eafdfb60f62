// An open database, which can be altered for a moment and put back.
import { meterFunctions } from './functions.js';
import { type Column, type ForeignKey, foreignKeysOf, named, type Table, tablesOf } from './schema.js';
import { Connection, sqlite3 } from './sqlite.js';
import { quoted } from './tokens.js';

export class Database {
  readonly connection: Connection;
  readonly tables: Table[];
  private keys?: ForeignKey[];

  constructor(readonly source: Uint8Array | string) {
    this.connection = new Connection(source);
    try {
      meterFunctions(this.connection);
      this.tables = tablesOf(this.connection);
    } catch (error) {
      this.close();
      throw error;
    }
  }

  get foreignKeys(): ForeignKey[] {
    this.keys ??= foreignKeysOf(this.connection, this.tables);
    return this.keys;
  }

  table(name: string): Table | undefined {
    return named(this.tables, name);
  }

  rowCount(table: Table): number {
    return Number(this.connection.cells(`SELECT count(*) FROM ${quoted(table.name)}`)[0]);
  }

  /** Whether a column is at either end of a foreign key. */
  isLinked(table: Table, { name }: Column): boolean {
    return this.foreignKeys.some(({ child, parent, pairs }) =>
      pairs.some(({ from, to }) => (child === table && from === name) || (parent === table && to === name)),
    );
  }

  /** Whether a column's values can change without regard to other rows. */
  isFree(table: Table, column: Column): boolean {
    return table.type === 'table' && !column.isGenerated && !column.isUnique && !this.isLinked(table, column);
  }

  /** Runs `work`, and undoes what it wrote. Calls may nest. */
  temporarily<T>(work: () => T): T {
    // Which foreign keys hold is a fact about the data as it was.
    this.keys = this.foreignKeys;
    this.connection.execute('SAVEPOINT altered');
    try {
      return work();
    } finally {
      // SQLite undoes the whole transaction by itself when a query runs out of memory.
      if (this.isAltered) this.connection.execute('ROLLBACK TO altered; RELEASE altered');
    }
  }

  get isAltered(): boolean {
    return !sqlite3('get_autocommit', this.connection.handle);
  }

  close(): void {
    this.connection.close();
  }
}

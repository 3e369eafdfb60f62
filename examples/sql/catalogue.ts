// Finds a database by its id: one of yours, which pack.mjs has put in databases.bin, or a made-up one.
import { brokenProblem, VerkError } from 'verk';
import { Database } from './database.js';
import packed from './databases.bin';
import { advanceClock } from './functions.js';
import { madeUpScript } from './made-up.js';
import { loadSqlite } from './sqlite.js';

/** Of the sources of the databases that stay open. */
const OPEN_BYTES = 4 * 2 ** 20;
/** What a small database takes beside its data. */
const LEAST_BYTES = 64 * 2 ** 10;

/** databases.bin is the length of an index, that index as JSON, and the files one after another. */
function packedFile(id: string): Uint8Array | undefined {
  if (packed.byteLength === 0) return undefined;
  const start = 4 + new Uint32Array(packed, 0, 1)[0];
  const index: [id: string, from: number, bytes: number][] = JSON.parse(
    new TextDecoder().decode(packed.slice(4, start)),
  );
  const entry = index.find(([name]) => name === id);
  return entry && new Uint8Array(packed, start + entry[1], entry[2]);
}

/** The least recently used first. */
const open = new Map<string, Database>();

/** `use` must not wait, since another request may then close the database. */
export async function withDatabase<T>(id: string, use: (database: Database) => T): Promise<T> {
  await loadSqlite();
  advanceClock();
  const source = open.get(id)?.source ?? packedFile(id) ?? madeUpScript(id);
  if (!source) throw brokenProblem(`db_id: there is no database "${id.slice(0, 60)}"; add it with pack.mjs`);
  const database = open.get(id) ?? new Database(source);
  open.delete(id);
  const sizeOf = (each: Database): number => Math.max(each.source.length, LEAST_BYTES);
  let bytes = [database, ...open.values()].reduce((total, each) => total + sizeOf(each), 0);
  for (const [otherId, other] of open) {
    if (bytes <= OPEN_BYTES) break;
    bytes -= sizeOf(other);
    other.close();
    open.delete(otherId);
  }
  open.set(id, database);
  try {
    return use(database);
  } catch (error) {
    // A call that is stopped from outside may leave the connection in the middle of its work.
    if (!(error instanceof VerkError && error.code === 'broken_problem')) {
      open.delete(id);
      database.close();
    }
    throw error;
  }
}

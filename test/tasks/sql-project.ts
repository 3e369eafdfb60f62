// A copy of examples/sql with a test's own databases, served by the real workerd.
import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import createModule from '@journeyapps/wa-sqlite/dist/wa-sqlite.mjs';
import { expect } from 'vitest';
import { PACKAGE_ROOT } from '../../learner/base/package-root.js';
import { serve } from '../../learner/tasks/serve.js';

/** The bytes of a database file, as SQLite itself writes them. */
async function sqliteFile(script: string): Promise<Uint8Array> {
  const wasmBinary = readFileSync(join(PACKAGE_ROOT, 'node_modules/@journeyapps/wa-sqlite/dist/wa-sqlite.wasm'));
  const wasm = await createModule({ wasmBinary });
  const call = (name: string, ...args: (string | number)[]): number =>
    wasm.ccall(
      name,
      'number',
      args.map((arg) => typeof arg),
      args,
    );
  const out = call('malloc', 8);
  call('sqlite3_open', ':memory:', out);
  const db = wasm.getValue(out, 'i32');
  expect(call('sqlite3_exec', db, script, 0, 0, 0)).toBe(0);
  const start = call('sqlite3_serialize', db, 'main', out, 0);
  return wasm.HEAPU8.slice(start, start + wasm.getValue(out, 'i32'));
}

export const pack = (project: string, folder: string): string =>
  execFileSync(process.execPath, [join(project, 'pack.mjs'), folder], { encoding: 'utf8', stdio: 'pipe' });

/** `scripts` has the SQL that makes each database, by its id. */
export async function serveSqlExample(project: string, scripts: Record<string, string>): ReturnType<typeof serve> {
  cpSync(join(PACKAGE_ROOT, 'examples/sql'), project, {
    recursive: true,
    filter: (path) => !/examples.sql.(node_modules|runs)/.test(path),
  });
  for (const [id, script] of Object.entries(scripts)) {
    mkdirSync(join(project, 'database', id), { recursive: true });
    writeFileSync(join(project, 'database', id, `${id}.sqlite`), await sqliteFile(script));
  }
  pack(project, join(project, 'database'));
  return serve({ env: join(project, 'sql.ts') });
}

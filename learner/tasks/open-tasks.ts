import { createHash } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { isTaskFile, stemOf } from '../../shared/environments/task.js';
import type { BundledTask } from '../../shared/task-bundle.js';
import { VerkError } from '../../shared/errors.js';
import { newSecret } from '../base/secret.js';
import { type PythonServer, startPythonServer } from './python-server.js';

/** Task files as they were when opened, ready for any number of starts of a local Worker. */
export interface OpenTasks {
  /** The hash of each task, with the user's own files that it imports. */
  hashes: string[];
  bundles: BundledTask[];
  bindings: Record<string, string>;
  close(): Promise<unknown>;
}

const sha256 = (data: string | Buffer): string => createHash('sha256').update(data).digest('hex');

/** By content alone, so that a project may move. */
function hashOf(files: string[]): string {
  const hashes = [...new Set(files)].map((file) => sha256(readFileSync(file)));
  return sha256(hashes.sort().join()).slice(0, 16);
}

function checkedPath(file: string): string {
  if (!isTaskFile(file)) throw new VerkError('bad_task', `${file}: a task is a .ts, .js, .mjs or .py file`);
  if (statSync(file, { throwIfNoEntry: false })?.isFile()) return resolve(file);
  throw new VerkError('missing_file', `${resolve(file)}: no such task file`);
}

/** Bundles the JavaScript tasks and starts a server for each Python one. Throws if any cannot be loaded. */
export async function openTasks(files: readonly string[]): Promise<OpenTasks> {
  const paths = files.map(checkedPath);
  const twice = paths.map(stemOf).find((stem, index, stems) => stems.indexOf(stem) < index);
  if (twice) throw new VerkError('bad_task', `two task files are named ${twice}, and a problem could mean either`);
  const token = newSecret();
  const hashes: string[] = [];
  const bundles: BundledTask[] = [];
  const addresses: string[] = [];
  const servers: PythonServer[] = [];
  const close = (): Promise<unknown> => Promise.all(servers.map((server) => server.stop()));
  try {
    for (const path of paths) {
      if (/\.py$/i.test(path)) {
        const server = await startPythonServer(path, token);
        servers.push(server);
        addresses.push(`${encodeURIComponent(stemOf(path))}=${server.url}`);
        hashes.push(hashOf([path, ...server.files]));
      } else {
        // Imported late, since most commands need no bundler.
        const { bundleTask } = await import('./bundle.js');
        const bundled = await bundleTask(path, `task-${bundles.length}.js`);
        bundles.push(bundled);
        hashes.push(hashOf(bundled.files));
      }
    }
  } catch (error) {
    await close();
    throw error;
  }
  const bindings: OpenTasks['bindings'] =
    addresses.length > 0 ? { TASK_SERVERS: addresses.join(), TASK_TOKEN: token } : {};
  return { hashes, bundles, bindings, close };
}

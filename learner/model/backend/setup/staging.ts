import { existsSync, mkdirSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { isRunning } from '../../../base/is-running.js';

/** Fills a folder beside `target` and renames it into place, so that `target` is never seen half made. */
export async function buildAtomically<T>(target: string, fill: (dir: string) => Promise<T>): Promise<T> {
  mkdirSync(dirname(target), { recursive: true });
  removeAbandoned(target);
  const work = `${target}.partial-${process.pid}`;
  const staging = join(work, 'new');
  mkdirSync(staging, { recursive: true });
  try {
    const result = await fill(staging);
    if (existsSync(target)) renameSync(target, join(work, 'old'));
    renameSync(staging, target);
    return result;
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
}

/** A setup that was killed leaves gigabytes behind. */
function removeAbandoned(target: string): void {
  const prefix = `${basename(target)}.partial-`;
  for (const name of readdirSync(dirname(target)).filter((entry) => entry.startsWith(prefix))) {
    const pid = Number(name.slice(prefix.length));
    if (pid === process.pid || !isRunning(pid)) rmSync(join(dirname(target), name), { recursive: true, force: true });
  }
}

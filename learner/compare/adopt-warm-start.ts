import { cpSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { checkpointPaths, hashJson, latestCheckpoint } from '../run/checkpoints.js';
import { createAtomically, writeAndFlush } from '../run/durable.js';

/**
 * Gives a run with no checkpoint the one that it would have written after its own warm start: the same tensors, with
 * step 0 still to be evaluated. If the shared one is damaged, the run is left to compute its own.
 */
export function adoptWarmStart(folder: string, source: string, note: (message: string) => void): void {
  if (checkpointPaths(folder).length > 0) return;
  const shared = latestCheckpoint(source, (path, why) => note(`${path} is damaged (${why}), and is not used.`));
  if (shared?.progress.step !== 0) return;
  const progress = { ...shared.progress, evaluated: false, metricsLength: 0 };
  createAtomically(join(folder, relative(source, shared.path)), (copy) => {
    cpSync(shared.path, copy, { recursive: true });
    const path = join(copy, 'state.json');
    const state = JSON.parse(readFileSync(path, 'utf8')) as { sha256: Record<string, string> };
    const sha256 = { ...state.sha256, progress: hashJson(progress) };
    writeAndFlush(path, `${JSON.stringify({ ...state, progress, sha256 }, null, 2)}\n`);
  });
  note(`The warm start is that of ${source}.`);
}

import { checkpointPaths, copyCheckpoint, latestCheckpoint } from '../runs/store/checkpoints.js';

/**
 * Gives a run with no checkpoint the one that it would have written after its own warm start: the same tensors, with
 * step 0 still to be evaluated. If the shared one is damaged, the run is left to compute its own.
 */
export function adoptWarmStart(folder: string, source: string, note: (message: string) => void): void {
  if (checkpointPaths(folder).length > 0) return;
  const shared = latestCheckpoint(source, (path, why) => note(`${path} is damaged (${why}), and is not used.`));
  if (shared?.progress.step !== 0) return;
  copyCheckpoint(shared, folder, { ...shared.progress, evaluated: false, metricsLength: 0 });
  note(`The warm start is that of ${source}.`);
}

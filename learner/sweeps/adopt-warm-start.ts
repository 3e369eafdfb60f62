import { checkpointPaths, copyCheckpoint, latestCheckpoint } from '../runs/store/checkpoints.js';
import { readRunConfig } from '../runs/store/folder.js';
import { appendMetrics, metricsLength, readMetrics, rewindMetrics } from '../runs/store/metrics.js';
import { readSamples, writeSamples } from '../runs/store/samples.js';
import { evaluateAlike } from './warm-start.js';

/** Gives whether the run now has its evaluation of step 0. */
function adoptEvaluation(folder: string, source: string): boolean {
  const config = readRunConfig(folder);
  const row = readMetrics(source).at(0);
  rewindMetrics(folder, 0);
  if (!row || !evaluateAlike(config, readRunConfig(source))) return false;
  writeSamples(folder, 0, readSamples(source, 0));
  appendMetrics(folder, row);
  return true;
}

/**
 * Gives a run with no checkpoint the one that it would have written after its own warm start. If the shared one is
 * damaged, the run is left to compute its own.
 */
export function adoptWarmStart(folder: string, source: string, note: (message: string) => void): void {
  if (checkpointPaths(folder).length > 0) return;
  const shared = latestCheckpoint(source, (path, why) => note(`${path} is damaged (${why}), and is not used.`));
  if (shared?.progress.step !== 0) return;
  const evaluated = adoptEvaluation(folder, source);
  copyCheckpoint(shared, folder, { ...shared.progress, evaluated, metricsLength: metricsLength(folder) });
  note(`The warm start is that of ${source}.`);
}

import { join } from 'node:path';
import { writeAtomically } from '../run/durable.js';
import { readMetrics } from '../run/metrics.js';

/** Writes a run's report.html, and gives its path. */
export function writeReport(folder: string): string {
  const path = join(folder, 'report.html');
  writeAtomically(path, `<!doctype html><title>verk</title><p>${readMetrics(folder).length} rows</p>\n`);
  return path;
}

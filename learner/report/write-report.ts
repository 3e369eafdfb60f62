import { join } from 'node:path';
import { writeAtomically } from '../run/durable.js';
import { page } from './page.js';
import { runReport, runTitle } from './run-report.js';
import { readRun } from './run.js';

export const REPORT_FILE = 'report.html';

/** Writes a run's report into its folder, and gives the path. */
export function writeReport(folder: string): string {
  const run = readRun(folder);
  const path = join(folder, REPORT_FILE);
  writeAtomically(path, page(runTitle(run), runReport(run)));
  return path;
}

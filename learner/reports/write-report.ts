import { join } from 'node:path';
import { writeAtomically } from '../base/durable-files.js';
import { REPORT_FILE } from '../runs/store/folder.js';
import { page } from './page.js';
import { runReport } from './run-report.js';
import { readRun } from './run.js';

/** Writes a run's report as it stands, and gives the path. */
export function writeReport(folder: string, path = join(folder, REPORT_FILE)): string {
  writeAtomically(path, page(runReport(readRun(folder))));
  return path;
}

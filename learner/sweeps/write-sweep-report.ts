import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { chartFile } from '../reports/chart/render.js';
import { REPORT_FILE } from '../runs/store/folder.js';
import { writeAtomically } from '../base/durable-files.js';
import { allAttemptsCharts, sweepCharts } from './charts.js';
import { sweepTables, toCsv } from './csv.js';
import { readSweep } from './folder.js';
import { type ArmResult, readResults } from './results.js';
import { sweepPage } from './sweep-report.js';

/** Writes the report, plots and tables of a sweep as it stands. */
export function writeSweepReport(folder: string): { path: string; arms: ArmResult[] } {
  const sweep = readSweep(folder);
  const arms = readResults(folder, sweep);
  const charts = sweepCharts(sweep, arms);
  for (const part of ['plots', 'tables']) mkdirSync(join(folder, part), { recursive: true });
  for (const chart of [...charts, ...allAttemptsCharts(sweep, charts)]) {
    writeAtomically(join(folder, 'plots', `${chart.id}.svg`), chartFile(chart));
  }
  for (const [name, records] of Object.entries(sweepTables(sweep, arms, charts))) {
    writeAtomically(join(folder, 'tables', `${name}.csv`), toCsv(records));
  }
  const path = join(folder, REPORT_FILE);
  writeAtomically(path, sweepPage(sweep, arms, charts));
  return { path, arms };
}

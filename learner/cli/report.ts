import { existsSync, mkdirSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import type { Command } from 'commander';
import { VerkError } from '../../shared/errors.js';
import { writeAtomically } from '../base/durable-files.js';
import { REPORT_FILE } from '../runs/store/folder.js';

/** A folder, or a name without `.html`, gets the file `name` inside it. */
function fileFor(out: string, name: string): string {
  const isFile = /\.html?$/i.test(out) && !(existsSync(out) && statSync(out).isDirectory());
  const path = isFile ? out : join(out, name);
  mkdirSync(dirname(path), { recursive: true });
  return path;
}

/** The page is named after the file, and lies beside it. */
async function reportTraffic(path: string, out: string | undefined): Promise<string> {
  const traffic = await (await import('../traffic/tally.js')).readTraffic(path);
  const { trafficLines, trafficReport } = await import('../traffic/report.js');
  const { page } = await import('../reports/page.js');
  console.log(trafficLines(traffic).join('\n'));
  const name = `${path === '-' ? 'records' : basename(path).replace(/\.jsonl?(\.gz)?$/, '')}.html`;
  const file = fileFor(out ?? dirname(path), name);
  writeAtomically(file, page(trafficReport(basename(path), traffic)));
  return file;
}

async function report(folders: string[], out: string | undefined): Promise<string> {
  const file = folders.find(
    (path) => path === '-' || statSync(path, { throwIfNoEntry: false })?.isDirectory() === false,
  );
  if (file !== undefined && folders.length === 1) return reportTraffic(file, out);
  if (file !== undefined) throw new VerkError('not_a_run', `${file} is a file: give records alone, as one file`);
  const { isSweepFolder } = await import('../sweeps/folder.js');
  const sweep = folders.find(isSweepFolder);
  if (sweep !== undefined) {
    if (folders.length === 1 && out === undefined) {
      return (await import('../sweeps/write-sweep-report.js')).writeSweepReport(sweep).path;
    }
    throw new VerkError(
      'not_a_run',
      `${sweep} is a sweep: give it alone and without --out, or name folders in its runs/`,
    );
  }
  const { writeReport } = await import('../reports/write-report.js');
  const { readRun } = await import('../reports/run.js');
  const { isEvalFolder, readEvaluation, writeEvaluationReport } = await import('../eval/stored-summary.js');
  // Read before anything is made, so that a wrong folder leaves nothing behind.
  const runs = folders.filter((folder) => !isEvalFolder(folder)).map(readRun);
  const evaluations = folders.filter(isEvalFolder).map(readEvaluation);
  if (folders.length === 1 && evaluations.length === 1)
    return writeEvaluationReport(folders[0], out === undefined ? undefined : fileFor(out, REPORT_FILE));
  if (folders.length === 1 && runs.length === 1) return writeReport(folders[0], out && fileFor(out, REPORT_FILE));
  const { overlayPage } = await import('../reports/overlay-report.js');
  const path = fileFor(out ?? '.', 'overlay.html');
  writeAtomically(path, overlayPage(runs, evaluations));
  return path;
}

export function addReportCommand(program: Command): void {
  program
    .command('report')
    .description('write the report of a run, a sweep or a file of records, or overlay runs and evaluations')
    .argument('<DIR...>', 'folders of runs and evaluations, or one sweep folder, or one file of records')
    .option('--out <PATH>', 'an .html file, or a folder for it (default: DIR/report.html, or ./overlay.html)')
    .action(async (folders: string[], { out }: { out?: string }) => {
      console.log(`Report: ${resolve(await report(folders, out))}`);
    });
}

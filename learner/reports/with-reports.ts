import { resolve } from 'node:path';
import { messageOf } from '../../shared/errors.js';
import { type MetricRow, metricsLength } from '../runs/store/metrics.js';
import type { RunContext } from '../runs/store/reporter.js';
import { logWarmStart } from '../runs/store/warm-start-log.js';
import { basis, runConclusion } from './findings.js';
import { serveReport } from './live/server.js';
import { evaluationsOf } from './run-evaluations.js';
import { readRun } from './run.js';
import { TensorBoardLog } from './tensorboard/log.js';
import { capWarning, stallCheckStep, stallWarning } from './training-warnings.js';
import { writeReport } from './write-report.js';

/** Runs `train` with the live page and TensorBoard's files as configured, and leaves a report however it ends. */
export async function withReports(run: RunContext, train: (run: RunContext) => Promise<void>): Promise<void> {
  const { folder, config, reporter } = run;
  let board = config.report.tensorboard ? new TensorBoardLog(folder) : undefined;
  // The files are a copy of the metrics, which a resume makes again, so they are not worth stopping a run for.
  const copy = (write: (log: TensorBoardLog) => void): void => {
    try {
      if (board) write(board);
    } catch (error) {
      board = undefined;
      reporter.note(`TensorBoard's files end here: ${messageOf(error)}`);
    }
  };
  let hasWarnedOfCap = false;
  const row = (added: MetricRow): void => {
    reporter.row(added);
    copy((log) => log.add(added));
    const cap = !hasWarnedOfCap && capWarning(config, added);
    if (cap) reporter.note(`Warning: ${cap}`);
    hasWarnedOfCap ||= Boolean(cap);
    const stall = added.kind === 'train' && added.step === stallCheckStep(config) && stallWarning(readRun(folder));
    if (stall) reporter.note(`Warning: ${stall}`);
  };
  const warmStart = (step: number, loss: number): void => {
    logWarmStart(folder, step, loss);
    reporter.warmStart(step, loss);
  };
  const finish = (): void => {
    copy((log) => log.catchUp());
    const report = `Report: ${resolve(writeReport(folder))}`;
    const stored = readRun(folder);
    const conclusion = runConclusion(stored);
    const last = evaluationsOf(stored).at(-1);
    reporter.note([conclusion, conclusion && last && basis(last), report].filter(Boolean).join(' '));
  };

  const live = config.report.live ? await serveReport(folder, config.report.port) : undefined;
  if (live) reporter.note(`Live report: ${live.url}`);
  try {
    await train({ ...run, reporter: { ...reporter, row, warmStart } });
  } catch (error) {
    try {
      if (metricsLength(folder) > 0) finish();
    } catch {
      // What stopped the run, such as a full disk, is the failure to report.
    }
    throw error;
  } finally {
    await live?.stop();
  }
  finish();
}

import { resolve } from 'node:path';
import { messageOf, systemCode } from '../../shared/errors.js';
import { clearFailure, writeFailure } from '../runs/store/failure.js';
import { type MetricRow, metricsLength, readMetrics } from '../runs/store/metrics.js';
import type { RunContext } from '../runs/store/reporter.js';
import { logWarmStart, readWarmStart } from '../runs/store/warm-start-log.js';
import { basis } from './findings.js';
import { serveReport } from './live/server.js';
import { runConclusion } from './run-conclusion.js';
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
  let firstRow: MetricRow[] | undefined;
  const first = (): MetricRow[] => {
    firstRow ??= readMetrics(folder).slice(0, 1);
    return firstRow;
  };
  const row = (added: MetricRow): void => {
    reporter.row(added);
    copy((log) => log.add(added));
    const cap = !hasWarnedOfCap && Number(added.truncatedShare) > 0 && capWarning({ config, rows: first() }, added);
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
    for (const paragraph of conclusion.slice(0, -1)) reporter.note(paragraph);
    reporter.note([conclusion.at(-1), last && basis(last), report].filter(Boolean).join(' '));
  };

  const live = config.report.live ? await serveReport(folder, config.report.port) : undefined;
  if (live) reporter.note(`Live report: ${live.url}`);
  try {
    clearFailure(folder);
    await train({ ...run, reporter: { ...reporter, row, warmStart } }).catch((error: unknown) => {
      try {
        if (systemCode(error) === 'non_finite') writeFailure(folder, { code: 'non_finite', message: messageOf(error) });
        if (metricsLength(folder) > 0 || readWarmStart(folder).size > 0 || run.signal?.aborted) finish();
      } catch {
        // What stopped the run, such as a full disk, is the failure to report.
      }
      throw error;
    });
    finish();
  } finally {
    await live?.stop();
  }
}

import { messageOf } from '../../shared/errors.js';
import { isFinished, type Run, statusOf } from '../reports/run.js';
import { evalAttempts } from '../runs/config/config.js';
import { type EvalRow, readMetrics } from '../runs/store/metrics.js';
import { runFolder } from './folder.js';
import { type Arm, armsOf, type PlannedRun, type Sweep } from './sweep.js';

export interface RunResult {
  name: string;
  run: Run;
  /** Why it is in no mean. Absent if it finished. */
  fault?: string;
}

export interface ArmResult extends Omit<Arm, 'runs'> {
  results: RunResult[];
  /** The runs that its means are over. */
  finished: Run[];
}

/** A run that trained with one attempt and is evaluated with more has learned no retry, so it samples afresh. */
export const resamples = ({ maxAttempts, eval: { maxAttempts: k = 1 } }: Run['config']): boolean =>
  maxAttempts === 1 && k > 1;

/** The share of problems that a run solves within K attempts. */
export const scoreOf = ({ config }: Run, row: EvalRow | undefined): number | null =>
  (resamples(config) ? row?.passAtK : row?.verAtK) ?? null;

export const scoreName = (config: Run['config']): string =>
  `${resamples(config) ? 'pass' : 'Ver'}@${evalAttempts(config)}`;

export function readResult(sweepFolder: string, { ended }: Sweep, { name, config }: PlannedRun): RunResult {
  const run: Run = { folder: runFolder(sweepFolder, name), config, rows: [] };
  try {
    // Someone may have resumed this one run past the sweep's last step.
    run.rows = readMetrics(run.folder).filter(({ step }) => step <= config.steps);
  } catch (error) {
    return { name, run, fault: `unreadable: ${messageOf(error)}` };
  }
  if (isFinished(run)) return { name, run };
  return { name, run, fault: ended[name] ? `failed: ${ended[name]}` : `unfinished: ${statusOf(run)}` };
}

export function readResults(folder: string, sweep: Sweep): ArmResult[] {
  return armsOf(sweep).map(({ runs, ...arm }) => {
    const results = runs.map((run) => readResult(folder, sweep, run));
    return { ...arm, results, finished: results.filter(({ fault }) => !fault).map(({ run }) => run) };
  });
}

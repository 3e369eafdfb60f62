import { messageOf } from '../../shared/errors.js';
import { isFinished, type Run, statusOf } from '../report/run.js';
import { readMetrics } from '../run/metrics.js';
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

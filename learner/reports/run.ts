import { type Config, descriptionOf, evalAttempts, tasksOf } from '../runs/config/config.js';
import { hasScores } from '../runs/outcome/change.js';
import { collapseIn } from '../runs/outcome/collapse.js';
import { type Failure, readFailure } from '../runs/store/failure.js';
import { readRunConfig } from '../runs/store/folder.js';
import { type EvalRow, type MetricRow, readMetrics, readUntrained, type TrainRow } from '../runs/store/metrics.js';

/** A run folder as it stands, finished or not. */
export interface Run {
  folder: string;
  config: Config;
  rows: MetricRow[];
  /** The evaluation before the warm start. */
  untrained?: EvalRow;
  failure?: Failure;
  /** Present if this is one task's part of a run with `[[tasks]]`. */
  task?: string;
}

export function readRun(folder: string): Run {
  const config = readRunConfig(folder);
  return { folder, config, rows: readMetrics(folder), untrained: readUntrained(folder), failure: readFailure(folder) };
}

/** Each task of a mix as a run of its own. None if the run is no mix. */
export function taskRuns({ folder, config, rows, untrained }: Run): Run[] {
  return (config.tasks ? tasksOf(config) : []).map((task) => ({
    folder,
    config: task,
    task: task.name,
    untrained: untrained && { ...untrained, ...untrained.byTask?.[task.name] },
    rows: rows.flatMap(({ byTask = {}, ...row }) =>
      Object.hasOwn(byTask, task.name)
        ? ({ ...row, distinctProblems: undefined, ...byTask[task.name] } as MetricRow)
        : [],
    ),
  }));
}

export const taskNames = (run: Run): string =>
  run.config.tasks
    ? taskRuns(run)
        .map(({ task }) => task)
        .join(' + ')
    : run.config.env.name;

export const evalRows = ({ rows }: Run): EvalRow[] => rows.filter((row) => row.kind === 'eval');
export const trainRows = ({ rows }: Run): TrainRow[] => rows.filter((row) => row.kind === 'train');

export const isScored = ({ rows }: Run): boolean => rows.some(hasScores);
export const isFooled = ({ rows }: Run): boolean => rows.some(({ falseAcceptShare }) => falseAcceptShare);

/** The last step is always evaluated, so that row marks the end. */
export function isFinished(run: Run): boolean {
  return evalRows(run).some(({ step }) => step === run.config.steps);
}

export function statusOf(run: Run): string {
  const last = run.rows.at(-1);
  if (run.failure) return `died ${last ? `after step ${last.step}` : 'in the warm start'}`;
  if (!last) return 'no step yet';
  if (!isFinished(run) && run.config.stopOnCollapse && collapseIn(run.rows)) return `collapsed by step ${last.step}`;
  return isFinished(run) ? 'finished' : `at step ${last.step} of ${run.config.steps}`;
}

/** The best Ver@K of independent retries. Problems from a file need not share one, nor need a mix's, so they have none. */
export function ceilingOf(config: Config, maxAttempts = evalAttempts(config)): number | undefined {
  if (config.data.test !== undefined || config.tasks) return undefined;
  return descriptionOf(config).ceilings?.[maxAttempts - 1] ?? undefined;
}

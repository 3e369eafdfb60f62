import { setMaxListeners } from 'node:events';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { VerkError } from '../../shared/errors.js';
import { duration } from '../base/duration.js';
import { callbackToken } from '../transport/open-transport.js';
import { counted, fixed } from '../reports/format.js';
import { evalRows } from '../reports/run.js';
import { metricsLength } from '../runs/store/metrics.js';
import { logPath, runFolder, writeSweep } from './folder.js';
import { type Job, runJob } from './job.js';
import { runPool, type Task } from './pool.js';
import { readResult, scoreName, scoreOf } from './results.js';
import { armNames, type PlannedRun, runsOf, type Sweep } from './sweep.js';
import { warmStartOf } from './warm-start.js';

export interface SweepContext {
  folder: string;
  sweep: Sweep;
  jobs: number;
  signal: AbortSignal;
  note(message: string): void;
}

/** How many runs go at once. */
export function jobsFor({ variants }: Sweep, asked: number | undefined): number {
  const configs = variants.map(({ config }) => config);
  const isExclusive = configs.some(({ edge, sampler }) => callbackToken(edge) || sampler.engine !== 'builtin');
  if (isExclusive && (asked ?? 1) > 1) {
    throw new VerkError(
      'bad_config',
      '--jobs: runs cannot share a sampling server, or a Worker that calls back because VERK_LEARNER_TOKEN is set',
    );
  }
  // One pretrained model can fill the memory or the GPU.
  return asked ?? (isExclusive || configs.some(({ model }) => model.path) ? 1 : availableParallelism());
}

interface WarmStartTask extends Task {
  folder: string;
  failure: string | null;
}

/** Gives why the job failed, or null. */
async function execute({ folder, signal, note }: SweepContext, name: string, job: Job): Promise<string | null> {
  note(`${name}: started`);
  const log = logPath(folder, name);
  const { failure } = await runJob(job, log, signal);
  if (failure !== null && !signal.aborted) note(`${name}: FAILED: ${failure} (see ${log})`);
  return failure;
}

function warmStartTask(context: SweepContext, { name, config }: PlannedRun): WarmStartTask {
  const folder = join(context.folder, 'warm-starts', name);
  return {
    folder,
    failure: null,
    async run() {
      // Its one row of metrics is written after its checkpoint.
      if (metricsLength(folder) === 0) this.failure = await execute(context, `warm-start_${name}`, { folder, config });
    },
  };
}

/** A task for each run, each after the warm start that it shares. */
function tasksFor(
  context: SweepContext,
  runs: PlannedRun[],
  onEnd: (run: PlannedRun, failure: string | null) => void,
): Task[] {
  const warmStarts = new Map<string, WarmStartTask>();
  const tasks = runs.flatMap((run) => {
    const planned = warmStartOf(run.config);
    const after = planned && (warmStarts.get(planned.name) ?? warmStartTask(context, planned));
    if (planned && after) warmStarts.set(planned.name, after);
    const job = { folder: runFolder(context.folder, run.name), config: run.config, warmStart: after?.folder };
    const train = async (): Promise<void> =>
      onEnd(run, after?.failure ? `its warm start failed: ${after.failure}` : await execute(context, run.name, job));
    return [after ?? [], { after, run: train }].flat();
  });
  return [...new Set(tasks)];
}

/** Takes every run that has not finished to its end, and records in the sweep how each one ended. */
export async function runSweep(context: SweepContext): Promise<void> {
  const { folder, sweep, jobs, signal, note } = context;
  const all = runsOf(sweep);
  const pending = all.filter((run) => sweep.ended[run.name] !== null || readResult(folder, sweep, run).fault);
  const grid = `${armNames(sweep).join(', ')} over ${counted(sweep.seeds, 'seed')}`;
  note(`Sweep folder ${folder}: ${grid}; ${pending.length} of ${counted(all.length, 'run')} to do, ${jobs} at a time.`);

  const started = performance.now();
  let endedCount = 0;
  const record = (run: PlannedRun, failure: string | null): void => {
    if (failure !== null && signal.aborted) return;
    sweep.ended[run.name] = failure;
    writeSweep(folder, sweep);
    const left = pending.length - ++endedCount;
    if (failure !== null) return;
    const ended = readResult(folder, sweep, run).run;
    const final = scoreOf(ended, evalRows(ended).at(-1));
    // The first round of jobs ends all at once, so its first run says nothing of the pace alone.
    const seconds = (((performance.now() - started) / 1000) * left) / Math.max(endedCount, jobs);
    const eta = left > 0 ? `  ETA ${duration(seconds)}` : '';
    note(`${run.name}: ${scoreName(run.config)} ${fixed(final)}  ${all.length - left}/${all.length}${eta}`);
  };
  // Each job listens for the abort, and there may be more cores than Node's warning allows listeners.
  setMaxListeners(0, signal);
  await runPool(tasksFor(context, pending, record), jobs, signal);
}

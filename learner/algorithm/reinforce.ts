import { collapseIn, looksCollapsed } from '../runs/outcome/collapse.js';
import { ranked } from '../runs/outcome/best.js';
import { bestFolder, checkpointPaths, keepAsBest, type Progress, stepOf } from '../runs/store/checkpoints.js';
import { appendMetrics, type MetricRow, metricsLength, readMetrics } from '../runs/store/metrics.js';
import { writeSamples } from '../runs/store/samples.js';
import type { Batch } from './batch.js';
import { evaluate } from './eval-row.js';
import type { Milestone } from './loop.js';
import { Pipeline } from './pipeline.js';
import { screen } from './screen.js';
import type { Session } from './session.js';
import { trainStep } from './step.js';
import { dropWarmStartFolder } from './warm-start/warm-start.js';

/** Whether a step's evaluation beats that of the weights that are kept. An older run may have kept none. */
function isBestSoFar(folder: string, rows: MetricRow[], step: number): boolean {
  const rivals = [step, ...checkpointPaths(bestFolder(folder)).map(stepOf)];
  return ranked(rows).find((row) => rivals.includes(row.step))?.step === step;
}

/** The stage of RL, from `start` to the config's last step or a collapse. With `overlap`, `ready` is the first step's batch, if that is sampled. */
export async function* reinforce(session: Session, start: Progress, ready?: Batch): AsyncGenerator<Milestone> {
  const { folder, config, trainer, reporter } = session;
  const pipeline = new Pipeline(session, ready);
  const rows = readMetrics(folder);
  let progress = start;
  const record = (row: MetricRow): void => {
    appendMetrics(folder, row);
    rows.push(row);
    const { optimiserSteps } = trainer;
    progress = {
      ...progress,
      step: row.step,
      evaluated: row.kind === 'eval',
      optimiserSteps,
      metricsLength: metricsLength(folder),
    };
    reporter.row(row);
  };

  // The warm start can be long, so it is saved before anything else can fail.
  yield { progress, next: pipeline.ready, wantsCheckpoint: true };
  dropWarmStartFolder(folder);
  for (;;) {
    const { step } = progress;
    const isDue = step >= config.steps || step % config.eval.every === 0;
    if (!progress.evaluated && (isDue || (config.stopOnCollapse && looksCollapsed(rows, config.problemsPerStep)))) {
      const { row, samples } = await evaluate(session, step);
      writeSamples(folder, step, samples);
      record(row);
    }
    const isLast = step >= config.steps || Boolean(config.stopOnCollapse && collapseIn(rows));
    const isBest = config.checkpoint.best !== false && progress.evaluated && isBestSoFar(folder, rows, step);
    yield { progress, next: pipeline.ready, wantsCheckpoint: isBest || isLast || step % config.checkpoint.every === 0 };
    if (isBest) keepAsBest(folder, progress);
    if (isLast) return;
    if (step === start.step) await screen(session, step);
    record(await pipeline.run(step + 1, (rollouts) => trainStep(session, step + 1, rollouts)));
    yield { progress, next: pipeline.ready, wantsCheckpoint: false };
  }
}

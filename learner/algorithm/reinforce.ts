import { hasScores } from '../reports/run.js';
import { keepAsBest, type Progress } from '../runs/store/checkpoints.js';
import { appendMetrics, type MetricRow, metricsLength, readMetrics } from '../runs/store/metrics.js';
import { writeSamples } from '../runs/store/samples.js';
import type { Batch } from './batch.js';
import { evaluate } from './eval-row.js';
import type { Milestone } from './loop.js';
import { Pipeline } from './pipeline.js';
import type { Session } from './session.js';
import { trainStep } from './step.js';
import { dropWarmStartFolder } from './warm-start/warm-start.js';

/** The step of the best evaluation, and of equals the first. A task with scores is judged by those. */
function bestStep(rows: MetricRow[]): number | undefined {
  const evaluations = rows.filter((row) => row.kind === 'eval');
  const figure = evaluations.some(hasScores) ? 'meanScore' : 'verAtK';
  return evaluations.toSorted((a, b) => (b[figure] ?? -1) - (a[figure] ?? -1)).at(0)?.step;
}

/** The stage of RL, from `start` to the config's last step. With `overlap`, `ready` is the first step's batch, if that is sampled. */
export async function* reinforce(session: Session, start: Progress, ready?: Batch): AsyncGenerator<Milestone> {
  const { folder, config, trainer, reporter } = session;
  const pipeline = new Pipeline(session, ready);
  let progress = start;
  const record = (row: MetricRow): void => {
    appendMetrics(folder, row);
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
    const isLast = step >= config.steps;
    if (!progress.evaluated && (isLast || step % config.eval.every === 0)) {
      const { row, samples } = await evaluate(session, step);
      writeSamples(folder, step, samples);
      record(row);
    }
    const isBest = config.checkpoint.best && progress.evaluated && bestStep(readMetrics(folder)) === step;
    yield { progress, next: pipeline.ready, wantsCheckpoint: isBest || isLast || step % config.checkpoint.every === 0 };
    if (isBest) keepAsBest(folder, progress);
    if (isLast) return;
    record(await pipeline.run(step + 1, (rollouts) => trainStep(session, step + 1, rollouts)));
    yield { progress, next: pipeline.ready, wantsCheckpoint: false };
  }
}

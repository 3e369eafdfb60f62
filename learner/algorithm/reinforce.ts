import type { Progress } from '../runs/store/checkpoints.js';
import { appendMetrics, type MetricRow, metricsLength } from '../runs/store/metrics.js';
import { writeSamples } from '../runs/store/samples.js';
import { evaluate } from './eval-row.js';
import type { Milestone } from './loop.js';
import type { Session } from './session.js';
import { trainStep } from './step.js';
import { dropWarmStartFolder } from './warm-start/warm-start.js';

/** The stage of RL, from `start` to the config's last step. */
export async function* reinforce(session: Session, start: Progress): AsyncGenerator<Milestone> {
  const { folder, config, trainer, reporter } = session;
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
  yield { progress, wantsCheckpoint: true };
  dropWarmStartFolder(folder);
  for (;;) {
    const { step } = progress;
    const isLast = step >= config.steps;
    if (!progress.evaluated && (isLast || step % config.eval.every === 0)) {
      const { row, samples } = await evaluate(session, step);
      writeSamples(folder, step, samples);
      record(row);
    }
    yield { progress, wantsCheckpoint: isLast || step % config.checkpoint.every === 0 };
    if (isLast) return;
    record(await trainStep(session, step + 1));
    yield { progress, wantsCheckpoint: false };
  }
}

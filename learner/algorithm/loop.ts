import { checkpointPaths, type Progress, saveCheckpoint } from '../runs/store/checkpoints.js';
import { appendMetrics, type MetricRow, metricsLength } from '../runs/store/metrics.js';
import { writeSamples } from '../runs/store/samples.js';
import { systemCode } from '../../shared/errors.js';
import { evaluate } from './eval-row.js';
import type { Learner } from '../trainers/tfjs/trainer.js';
import type { Session } from './session.js';
import { trainStep } from './step.js';
import { dropWarmStartFolder } from './warm-start/warm-start.js';

/** Trains from `start` to the config's last step. However it ends, the last checkpoint agrees with the metrics. */
export async function trainLoop(session: Session, learner: Learner, start: Progress): Promise<void> {
  const { folder, config, host, sampler, reporter, signal } = session;
  let progress = start;
  let saved = checkpointPaths(folder).length > 0 ? start : undefined;
  const save = (): void => {
    if (saved !== progress) saveCheckpoint(folder, progress, learner.tensors(progress.step), config.checkpoint.keep);
    saved = progress;
  };
  const record = (row: MetricRow): void => {
    appendMetrics(folder, row);
    const optimiserSteps = learner.optimiser.steps;
    progress = {
      ...progress,
      step: row.step,
      evaluated: row.kind === 'eval',
      optimiserSteps,
      metricsLength: metricsLength(folder),
    };
    reporter.row(row);
  };

  try {
    // The warm start can be long, so it is saved before anything else can fail.
    save();
    dropWarmStartFolder(folder);
    for (;;) {
      const { step } = progress;
      const isLast = step >= config.steps;
      await sampler.publish?.(step, signal);
      host.offer(step);
      if (!progress.evaluated && (isLast || step % config.eval.every === 0)) {
        const { row, samples } = await evaluate(session, step);
        writeSamples(folder, step, samples);
        record(row);
      }
      if (isLast || step % config.checkpoint.every === 0) save();
      if (isLast) return;
      record(await trainStep(session, learner, step + 1));
    }
  } catch (error) {
    // After an outage or Ctrl-C the weights are those of the last row, and worth saving. They are not if an update
    // was cut off half-way, nor if they have just given something that is not finite.
    const isWhole = learner.optimiser.steps === progress.optimiserSteps && systemCode(error) !== 'non_finite';
    try {
      if (isWhole) save();
    } catch {
      // The first failure is the one to report, and the checkpoint before still stands.
    }
    throw error;
  }
}

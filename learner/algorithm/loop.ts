import { systemCode } from '../../shared/errors.js';
import { type Progress, saveCheckpoint } from '../runs/store/checkpoints.js';
import { TRAINER_LOST } from '../trainers/trainer.js';
import { type Batch, saveBatch } from './batch.js';
import type { Session } from './session.js';

/** Where a stage stands after a step or an evaluation, and whether it wants a checkpoint there. */
export interface Milestone {
  progress: Progress;
  wantsCheckpoint: boolean;
  /** With `overlap`: the batch of the step after it. */
  next?: Batch;
}

/**
 * Runs a stage of training, the warm start or RL, with its checkpoints in `folder`. However the stage ends, its last
 * checkpoint agrees with the metrics. `saved` is the checkpoint that it starts from.
 */
export async function trainLoop(
  { config, trainer, values }: Session,
  folder: string,
  stage: AsyncIterable<Milestone>,
  saved?: Progress,
): Promise<void> {
  let latest = saved;
  let next: Batch | undefined;
  const save = async (): Promise<void> => {
    if (!latest || latest === saved) return;
    const { step } = latest;
    await saveCheckpoint(folder, latest, config.checkpoint.keep, async (path) => {
      await trainer.save(path);
      // Step 0 has no values yet, so all estimators can start from one checkpoint.
      if (step > 0) values?.save(path);
      if (next) saveBatch(path, next);
    });
    saved = latest;
  };
  try {
    for await (const milestone of stage) {
      [latest, next] = [milestone.progress, milestone.next];
      if (milestone.wantsCheckpoint) await save();
    }
  } catch (error) {
    // After an outage or Ctrl-C the weights are those of the last milestone, and worth saving. They are not if an
    // update was cut off half-way, nor if they have just given something that is not finite, or are lost.
    const isWhole =
      trainer.optimiserSteps === latest?.optimiserSteps &&
      !['non_finite', TRAINER_LOST].includes(String(systemCode(error)));
    // If this fails too, the first failure is the one to report, and the checkpoint before still stands.
    if (isWhole) await save().catch(() => {});
    throw error;
  }
}

// One CAL-GRPO step. Where it departs from textbook GRPO:
// - A trajectory is up to K attempts, and each attempt has its own advantage.
// - Prompt and feedback tokens are attended to, but carry no loss and no KL.
// - The loss is a mean over all sampled tokens of the mini-batch, not a mean of per-sequence means.
import { computeScoreAdvantages } from '../../shared/estimators/advantages.js';
import type { TrainRow } from '../runs/store/metrics.js';
import { type Batch, sampleBatch } from './batch.js';
import { scoresIn, trainingRows } from './rows.js';
import { learningRateOf } from './schedule.js';
import type { Session } from './session.js';
import { now } from './timed-sampler.js';
import { update } from './update.js';

/** Takes the policy from version `step` - 1 to `step`. With `overlap`, `ready` is its batch and `next` the next step's. */
export async function trainStep(
  session: Session,
  step: number,
  ready?: Batch,
): Promise<{ row: TrainRow; next?: Batch }> {
  const { config, trainer, values } = session;
  const sampler = await trainer.sampler(step - 1);
  const started = now();
  const { groups, figures, seconds } = ready ?? (await sampleBatch(session, step, sampler));

  const rolledOut = now();
  // Even in the last step, so that a run which is given more steps goes on as if it had never stopped.
  const next = config.overlap ? sampleBatch(session, step + 1, sampler) : undefined;
  const sampled = Promise.allSettled([next]);
  let waited = 0;
  // The last optimiser step always waits, so that sampling which fails leaves the weights fit for a checkpoint.
  const beforeOptimStep = async (place: 'last' | 'earlier'): Promise<void> => {
    const since = now();
    if (place === 'last' || !trainer.keepsSampler) await next;
    waited += now() - since;
  };
  try {
    const prediction = await values?.predict(groups);
    const { advantages, diagnostics } = computeScoreAdvantages(scoresIn(groups), config, prediction?.values);
    const rows = groups.map((group, g) => trainingRows(group, advantages[g]));
    const learningRate = learningRateOf(step, config);
    const settings = { ...config.update, learningRate, temperature: config.sampling.temperature, beforeOptimStep };
    const updated = await update(trainer, rows, settings);
    // Only now, so that a step that fails leaves the values as its checkpoint needs them.
    if (prediction) values?.fit(prediction);

    const explained = prediction && { valueExplained: prediction.explained };
    const phaseSeconds = { ...seconds, update: now() - rolledOut - waited };
    const measured = { ...diagnostics, ...figures, ...updated, learningRate, ...explained };
    return { row: { kind: 'train', step, seconds: now() - started, ...measured, phaseSeconds }, next: await next };
  } catch (error) {
    if (next) await sampler.release().then(() => sampled);
    throw error;
  }
}

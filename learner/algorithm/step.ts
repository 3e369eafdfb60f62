// One CAL-GRPO step. Where it departs from textbook GRPO:
// - A trajectory is up to K attempts, and each attempt has its own advantage.
// - Prompt and feedback tokens are attended to, but carry no loss and no KL.
// - The loss is a mean over all sampled tokens of the mini-batch, not a mean of per-sequence means.
import { computeScoreAdvantages } from '../../shared/estimators/advantages.js';
import type { Rollouts, StepFigures } from './pipeline.js';
import { scoresIn, trainingRows } from './rows.js';
import { learningRateOf } from './schedule.js';
import type { Session } from './session.js';
import { update } from './update.js';

/** With `shortcuts` and no KL term, the KL and the entropy take passes of their own, which are made only this often. */
const MEASURE_EVERY = 10;

/** Takes the policy from version `step` - 1 to `step`. */
export async function trainStep(session: Session, step: number, rollouts: Rollouts): Promise<StepFigures> {
  const { config, trainer, values } = session;
  const { groups, figures } = await rollouts.sample();
  const prediction = await values?.predict(groups);
  const { advantages, diagnostics } = computeScoreAdvantages(scoresIn(groups), config, prediction?.values);
  const rows = groups.map((group, g) => trainingRows(group, advantages[g]).concat(group.guides ?? []));

  const isMeasured = step % MEASURE_EVERY === 0 || step === config.steps;
  const learningRate = learningRateOf(step, config);
  const updated = await update(trainer, rows, {
    ...config.update,
    learningRate,
    temperature: config.sampling.temperature,
    ...(config.shortcuts && { unneeded: isMeasured ? 'measure' : 'skip' }),
    beforeOptimStep: rollouts.beforeOptimStep,
  });
  // The values are fitted last, so that a step that fails leaves them as its checkpoint needs them.
  if (prediction) values?.fit(prediction);

  const explained = prediction && { valueExplained: prediction.explained };
  return { ...diagnostics, ...figures, ...updated, learningRate, ...explained };
}

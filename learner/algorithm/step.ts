// One CAL-GRPO step. Where it departs from textbook GRPO:
// - A trajectory is up to K attempts, and each attempt has its own advantage.
// - Prompt and feedback tokens are attended to, but carry no loss and no KL.
// - The loss is a mean over all sampled tokens of the mini-batch, not a mean of per-sequence means.
import type { Problem } from '../../shared/environments/environment.js';
import { computeAdvantages } from '../../shared/estimators/advantages.js';
import { deriveSeed } from '../../shared/random.js';
import type { BriefGroup } from '../../shared/schemas/rollouts.js';
import type { TrainRow } from '../runs/store/metrics.js';
import { valueFailures } from './values/failure-values.js';
import { diagnosticsOfFirstDraw, redrawFlatGroups } from './redraw.js';
import { rolloutFigures } from './rollout-figures.js';
import { groupTokens, trainingRows, verdictsIn } from './rows.js';
import type { Session } from './session.js';
import { update } from './update.js';
import type { Learner } from '../trainers/tfjs/trainer.js';

const now = (): number => performance.now() / 1000;

/** Takes the policy from version `step` - 1 to `step`. The host is withdrawn from the update on; offer it again after. */
export async function trainStep(session: Session, learner: Learner, step: number): Promise<TrainRow> {
  const { config, codec, sampler, host, link, feed, reporter } = session;
  const { maxAttempts, groupSize, sampling, prompts } = config;

  const started = now();
  const problems = await feed.training(step);

  const posed = now();
  const samplingBefore = host.seconds;
  const rollOut = (problems: Problem[], ...redraw: number[]): Promise<BriefGroup[]> => {
    const seed = deriveSeed(config.seed, 'rollouts', step, ...redraw);
    return link.briefRollouts({ problems, maxAttempts, groupSize, sampling, prompts, seed });
  };
  const drawn = await rollOut(problems);
  const figures = rolloutFigures(drawn, maxAttempts, reporter.note);
  const redrawn = config.redraws
    ? await redrawFlatGroups(drawn, config, async (redraw) => rollOut(await feed.redrawn(step, redraw), redraw))
    : undefined;
  const groups = redrawn?.groups ?? drawn;
  const samplingSeconds = host.seconds - samplingBefore;

  const rolledOut = now();
  const { policy, probe } = learner;
  const tokens = groups.map((group) => groupTokens(codec, group, config.history));
  const failures = probe && (await valueFailures(policy, probe, tokens, config.update.microBatchTokens));
  const { advantages, diagnostics } = computeAdvantages(verdictsIn(groups), config, failures?.values);
  const rows = tokens.map((group, g) => trainingRows(group, advantages[g]));
  await host.withdraw();
  const updated = await update(learner, learner.optimiser, rows, {
    ...config.update,
    temperature: sampling.temperature,
    engineLogProbs: sampler.engineLogProbs,
  });
  // Only now: no value has seen its own outcome, and a step that fails leaves the probe as its checkpoint needs it.
  if (failures) probe.fit(failures.sets);

  const ended = now();
  const phaseSeconds = {
    problems: posed - started,
    sampling: samplingSeconds,
    relay: rolledOut - posed - samplingSeconds,
    update: ended - rolledOut,
  };
  // Curves are of the problems as they were first drawn, since the replaced groups are the easiest and the hardest.
  const asDrawn = redrawn && { ...diagnosticsOfFirstDraw(drawn, config), redrawnGroups: redrawn.replaced };
  const explained = failures && { valueExplained: failures.explained };
  const measured = { ...diagnostics, ...asDrawn, ...figures, ...updated, ...explained };
  return { kind: 'train', step, seconds: ended - started, ...measured, phaseSeconds };
}

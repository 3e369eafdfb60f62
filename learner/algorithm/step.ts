// One CAL-GRPO step. Where it departs from textbook GRPO:
// - A trajectory is up to K attempts, and each attempt has its own advantage.
// - Prompt and feedback tokens are attended to, but carry no loss and no KL.
// - The loss is a mean over all sampled tokens of the mini-batch, not a mean of per-sequence means.
import type { Problem } from '../../shared/environments/environment.js';
import { computeScoreAdvantages } from '../../shared/estimators/advantages.js';
import { deriveSeed } from '../../shared/random.js';
import type { BriefGroup } from '../../shared/schemas/rollouts.js';
import type { TrainRow } from '../runs/store/metrics.js';
import { diagnosticsOfFirstDraw, redrawFlatGroups } from './redraw.js';
import { figuresByTask, outcomesOf, rolloutFigures } from './rollout-figures.js';
import { scoresIn, trainingRows } from './rows.js';
import type { Session } from './session.js';
import { taskByTask } from './task-set.js';
import { now, timed } from './timed-sampler.js';
import { update } from './update.js';

/** Takes the policy from version `step` - 1 to `step`. */
export async function trainStep(
  { config, trainer, referee, tasks, values, reporter }: Session,
  step: number,
): Promise<TrainRow> {
  const { maxAttempts, groupSize, sampling } = config;
  const sampler = timed(await trainer.sampler(step - 1));

  const started = now();
  const problems = await tasks.training(step);

  const problemsDrawn = now();
  const rollOut = (problems: Problem[], ...redraw: number[]): Promise<BriefGroup[]> => {
    const seed = deriveSeed(config.seed, 'rollouts', step, ...redraw);
    return taskByTask(
      problems,
      (problem) => tasks.taskOf(problem),
      (problems, { prompts }, problemOffset) =>
        referee.briefRollouts({ problems, problemOffset, maxAttempts, groupSize, sampling, prompts, seed }, sampler),
    );
  };
  const drawn = await rollOut(problems);
  const figures = rolloutFigures(drawn, maxAttempts, reporter.note);
  const byTask = config.tasks && {
    byTask: figuresByTask(
      drawn,
      problems.map((problem) => tasks.taskOf(problem).name),
      maxAttempts,
    ),
  };
  const redrawn = config.redraws
    ? await redrawFlatGroups(drawn, config, async (redraw) => rollOut(await tasks.redrawn(step, redraw), redraw))
    : undefined;
  const groups = redrawn?.groups ?? drawn;

  const rolledOut = now();
  const prediction = await values?.predict(groups);
  const { advantages, diagnostics } = computeScoreAdvantages(scoresIn(groups), config, prediction?.values);
  const rows = groups.map((group, g) => trainingRows(group, advantages[g]));
  const updated = await update(trainer, rows, { ...config.update, temperature: sampling.temperature });
  // Only now, so that a step that fails leaves the values as its checkpoint needs them.
  if (prediction) values?.fit(prediction);

  const ended = now();
  const phaseSeconds = {
    problems: problemsDrawn - started,
    sampling: sampler.seconds,
    relay: rolledOut - problemsDrawn - sampler.seconds,
    update: ended - rolledOut,
  };
  // Curves are of the problems as they were first drawn, since the replaced groups are the easiest and the hardest.
  const asDrawn = redrawn && { ...diagnosticsOfFirstDraw(drawn, config), redrawnGroups: redrawn.replaced };
  const explained = prediction && { valueExplained: prediction.explained };
  const measured = {
    ...diagnostics,
    ...asDrawn,
    ...outcomesOf(drawn, maxAttempts),
    ...figures,
    ...updated,
    ...explained,
    ...byTask,
  };
  return { kind: 'train', step, seconds: ended - started, ...measured, phaseSeconds };
}

import { deriveSeed } from '../../shared/random.js';
import type { RolloutGroup } from '../../shared/schemas/rollouts.js';
import { type EvalProblems, trajectoriesByProblem } from '../eval/distinct.js';
import { measure, pendingBatches } from '../eval/measure.js';
import { addPictures } from '../eval/pictures.js';
import type { ProblemResult } from '../eval/result.js';
import { scoresByProblem } from '../eval/score-figures.js';
import { storedAttempt } from '../eval/stored-results.js';
import { summarise } from '../eval/summary.js';
import { evalAttempts, readsText } from '../runs/config/config.js';
import type { EvalFigures, EvalRow } from '../runs/store/metrics.js';
import type { SampleTrajectory } from '../runs/store/samples.js';
import { outcomesOf, rolloutFigures } from './rollout-figures.js';
import type { Session } from './session.js';
import { problemsAtOnce, validate } from './validation.js';

interface Measured {
  asked: EvalProblems;
  groups: RolloutGroup[];
  results: ProblemResult[];
}

/** Spells an evaluation as a row of metrics.jsonl does. `evaluationOf` reads it back. */
function figuresOf(
  { asked, groups, results }: Measured,
  maxAttempts: number,
  note: (message: string) => void,
): EvalFigures {
  const summary = summarise(results, maxAttempts, asked);
  const { verAtK, passAtK, difference, repeatShare, trajectories, distinctProblems, failureReasons } = summary;
  const { tokensPerSolved, freshTokensPerSolved, promptTokensPerSolved, withoutGold, labelledBy } = summary;
  const figures = rolloutFigures(groups, maxAttempts, note);
  const unpaired = trajectories - (passAtK?.count ?? 0) - (withoutGold?.accepted?.count ?? 0);
  if (unpaired > 0)
    note(`Left ${unpaired} of ${trajectories} trajectories out of pass@${maxAttempts}: a fresh sample has no verdict.`);
  return {
    ...outcomesOf(groups, maxAttempts),
    ...(figures.errored > 0 && { verAtK: verAtK?.value ?? null }),
    verAtKInterval: verAtK?.interval ?? null,
    passAtK: passAtK?.value ?? null,
    correctionGain: difference?.value ?? null,
    correctionGainInterval: difference?.interval ?? null,
    ...{ repeatShare, tokensPerSolved, freshTokensPerSolved, promptTokensPerSolved, distinctProblems, failureReasons },
    ...(withoutGold && { withoutGold }),
    ...(labelledBy && { labelledBy }),
    ...figures,
    byProblem: scoresByProblem(trajectoriesByProblem(results, asked)),
  };
}

/** What `verk eval` measures, on each task's evaluation problems and sampled as in training. */
export async function evaluate(session: Session, step: number): Promise<{ row: EvalRow; samples: SampleTrajectory[] }> {
  const { config, trainer, transport, tasks, reporter } = session;
  const maxAttempts = evalAttempts(config);
  const sampler = await trainer.sampler(step);
  const started = performance.now();
  const seed = deriveSeed(config.seed, 'evaluation', step);
  const heldOut = await tasks.evaluation();
  const problems = heldOut.flatMap((each) => each.problems);
  const all: Measured = {
    asked: { problems, isWholeGame: heldOut.every((each) => each.isWholeGame) },
    groups: [],
    results: [],
  };
  const byTask: [string, EvalFigures][] = [];
  const samples: SampleTrajectory[] = [];
  for (const { task, ...asked } of heldOut) {
    const parts: Omit<Measured, 'asked'>[] = [];
    for (const batch of pendingBatches(asked.problems, () => false, problemsAtOnce(config))) {
      parts.push(
        await measure(
          { transport, sampler },
          { ...batch, offset: all.results.length + batch.offset },
          { maxAttempts, samples: config.eval.groupSize, sampling: config.sampling, prompts: task.prompts },
          { seeds: { retries: seed, fresh: deriveSeed(seed, 'pass@k') }, readsText: readsText(config) },
        ),
      );
    }
    const groups = parts.flatMap((part) => part.groups);
    const results = parts.flatMap((part) => part.results);
    all.groups = all.groups.concat(groups);
    all.results = all.results.concat(results);
    if (config.tasks)
      byTask.push([task.name, figuresOf({ asked: { ...asked, problems }, groups, results }, maxAttempts, () => {})]);
    const kept = results.slice(0, config.eval.samples).map(({ messages, tools, trajectories: [first] }) => ({
      task: config.tasks && task.name,
      problem: first.problem,
      messages: messages.length > 0 ? messages : undefined,
      tools,
      attempts: (first.error ? [] : first.attempts)
        .map(storedAttempt)
        .map(({ extracted, tokenCount, promptTokens, confidence, ...attempt }) => attempt),
    }));
    if (task.task?.draws) await addPictures(transport.client, kept, task.prompts.reasoningTags);
    samples.push(...kept);
  }
  const figures = {
    ...figuresOf(all, maxAttempts, reporter.note),
    ...(config.tasks && { byTask: Object.fromEntries(byTask) }),
    ...(await validate(session, sampler)),
  };
  return { row: { kind: 'eval', step, ...figures, seconds: (performance.now() - started) / 1000 }, samples };
}

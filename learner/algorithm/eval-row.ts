import { deriveSeed } from '../../shared/random.js';
import { measure } from '../eval/measure.js';
import { addPictures } from '../eval/pictures.js';
import { summarise } from '../eval/summary.js';
import { evalAttempts, readsText } from '../runs/config/config.js';
import type { EvalRow } from '../runs/store/metrics.js';
import type { SampleTrajectory } from '../runs/store/samples.js';
import { outcomesOf, rolloutFigures } from './rollout-figures.js';
import type { Session } from './session.js';

/** What `verk eval` measures, on the run's evaluation problems and sampled as in training. */
export async function evaluate(session: Session, step: number): Promise<{ row: EvalRow; samples: SampleTrajectory[] }> {
  const { config, trainer, referee, tasks, reporter } = session;
  const { sampling, prompts } = config;
  const maxAttempts = evalAttempts(config);
  const sampler = await trainer.sampler(step);
  const started = performance.now();
  const seed = deriveSeed(config.seed, 'evaluation', step);
  const asked = await tasks.evaluation();
  const { groups, results } = await measure(
    { referee, sampler },
    { offset: 0, problems: asked.problems },
    { maxAttempts, samples: config.eval.groupSize, sampling, prompts },
    { seeds: { retries: seed, fresh: deriveSeed(seed, 'pass@k') }, readsText: readsText(config) },
  );
  const {
    verAtK,
    passAtK,
    difference,
    repeatShare,
    trajectories,
    distinctProblems,
    tokensPerSolved,
    freshTokensPerSolved,
  } = summarise(results, maxAttempts, asked);
  const figures = rolloutFigures(groups, maxAttempts, reporter.note);
  const unpaired = trajectories - (passAtK?.count ?? 0);
  if (unpaired > 0)
    reporter.note(
      `Left ${unpaired} of ${trajectories} trajectories out of pass@${maxAttempts}: a fresh sample has no verdict.`,
    );
  const row: EvalRow = {
    kind: 'eval',
    step,
    ...outcomesOf(groups, maxAttempts),
    ...(figures.errored > 0 && { verAtK: verAtK?.value ?? null }),
    verAtKInterval: verAtK?.interval ?? null,
    passAtK: passAtK?.value ?? null,
    correctionGain: difference?.value ?? null,
    correctionGainInterval: difference?.interval ?? null,
    repeatShare,
    tokensPerSolved,
    freshTokensPerSolved,
    distinctProblems,
    ...figures,
    seconds: (performance.now() - started) / 1000,
  };
  const samples = results.slice(0, config.eval.samples).map(({ messages, trials: [first] }) => ({
    problem: first.problem,
    messages: messages.length > 0 ? messages : undefined,
    attempts: (first.error ? [] : first.attempts).map(
      ({ extracted, finishReason, feedback, tokenCount, ...attempt }) => attempt,
    ),
  }));
  if (config.task?.draws) await addPictures(referee.client, samples);
  return { row, samples };
}

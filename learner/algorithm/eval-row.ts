import { summariseOutcomes } from '../../shared/estimators/diagnostics.js';
import { gradedTrajectories } from '../../shared/estimators/group.js';
import { deriveSeed } from '../../shared/random.js';
import { verdictsOf } from '../../shared/schemas/rollouts.js';
import { evalAttempts, readsText } from '../runs/config/resolve.js';
import { measure } from '../eval/measure.js';
import { addPictures } from '../eval/pictures.js';
import { summarise } from '../eval/summary.js';
import type { EvalRow } from '../runs/store/metrics.js';
import type { SampleTrajectory } from '../runs/store/samples.js';
import { rolloutFigures } from './rollout-figures.js';
import type { Session } from './session.js';

/** What `verk eval` measures, on the run's evaluation problems and sampled as in training. */
export async function evaluate(session: Session, step: number): Promise<{ row: EvalRow; samples: SampleTrajectory[] }> {
  const { config, link, feed, reporter } = session;
  const { sampling, prompts } = config;
  const maxAttempts = evalAttempts(config);
  const started = performance.now();
  const seed = deriveSeed(config.seed, 'evaluation', step);
  const asked = await feed.evaluation();
  const { groups, results } = await measure(
    link,
    { offset: 0, problems: asked.problems },
    { maxAttempts, samples: config.eval.groupSize, sampling, prompts },
    { seeds: { retries: seed, fresh: deriveSeed(seed, 'pass@k') }, readsText: readsText(config) },
  );
  const { verAtK, passAtK, difference, repeatShare, trajectories, distinctProblems } = summarise(
    results,
    maxAttempts,
    asked,
  );
  const figures = rolloutFigures(groups, maxAttempts, reporter.note);
  const unpaired = trajectories - (passAtK?.count ?? 0);
  if (unpaired > 0)
    reporter.note(
      `Left ${unpaired} of ${trajectories} trajectories out of pass@${maxAttempts}: a fresh sample has no verdict.`,
    );
  const verdicts = groups.flatMap((group) => gradedTrajectories(group.trajectories.map(verdictsOf), maxAttempts));
  const row: EvalRow = {
    kind: 'eval',
    step,
    ...summariseOutcomes(verdicts, maxAttempts),
    ...(figures.errored > 0 && { verAtK: verAtK?.value ?? null }),
    verAtKInterval: verAtK?.interval ?? null,
    passAtK: passAtK?.value ?? null,
    correctionGain: difference?.value ?? null,
    correctionGainInterval: difference?.interval ?? null,
    repeatShare,
    distinctProblems,
    ...figures,
    seconds: (performance.now() - started) / 1000,
  };
  const samples = results.slice(0, config.eval.samples).map(({ messages, trials: [first] }) => ({
    problem: first.problem,
    messages: messages.length > 0 ? messages : undefined,
    attempts: (first.error ? [] : first.attempts).map(({ response, correct, reason, detail, move }) => ({
      response,
      correct,
      reason,
      detail,
      move,
    })),
  }));
  if (config.task?.draws) await addPictures(link.client, samples);
  return { row, samples };
}

import { summariseOutcomes } from '../../shared/estimators/diagnostics.js';
import { finalReward, gradedTrajectories } from '../../shared/estimators/group.js';
import { deriveSeed } from '../../shared/random.js';
import { verdictsOf } from '../../shared/schemas/rollouts.js';
import { clusteredInterval } from '../../shared/statistics.js';
import type { EvalRow } from '../run/metrics.js';
import type { SampleTrajectory } from '../run/samples.js';
import { rolloutFigures } from './rollout-figures.js';
import type { Session } from './session.js';

/** Fresh trajectories on the run's evaluation problems, sampled as in training. */
export async function evaluate(session: Session, step: number): Promise<{ row: EvalRow; samples: SampleTrajectory[] }> {
  const { config, link, feed, reporter } = session;
  const { maxAttempts, sampling, prompts } = config;
  const started = performance.now();
  const problems = await feed.evaluation();
  const seed = deriveSeed(config.seed, 'evaluation', step);
  const groups = await link.rollouts({
    problems,
    maxAttempts,
    groupSize: config.eval.groupSize,
    sampling,
    prompts,
    seed,
  });
  const verdicts = groups.map((group) => gradedTrajectories(group.trajectories.map(verdictsOf), maxAttempts));
  const row: EvalRow = {
    kind: 'eval',
    step,
    ...summariseOutcomes(verdicts.flat(), maxAttempts),
    verAtKInterval: clusteredInterval(verdicts.map((group) => group.map(finalReward))),
    ...rolloutFigures(groups, maxAttempts, reporter.note),
    seconds: (performance.now() - started) / 1000,
  };
  const samples = groups.slice(0, config.eval.samples).map(({ prompt, trajectories: [first] }, index) => ({
    problem: first.problem ?? problems[index],
    messages: config.model.path === undefined ? undefined : prompt.messages,
    attempts: (first.error ? [] : first.attempts).map(({ response, correct, reason, detail, move }) => ({
      response,
      correct,
      reason,
      detail,
      move,
    })),
  }));
  return { row, samples };
}

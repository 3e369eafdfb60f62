import { range } from '../../../shared/arrays.js';
import type { Problem } from '../../../shared/environments/environment.js';
import { openingTurn } from '../../../shared/environments/turns.js';
import { parseProblem } from '../../../shared/environments/verify.js';
import { deriveSeed, Rng } from '../../../shared/random.js';
import type { RolloutGroup } from '../../../shared/schemas/rollouts.js';
import type { ScoredSequence } from '../../model/log-probs.js';
import { rolloutFigures } from '../rollout-figures.js';
import { groupTokens } from '../rows.js';
import type { Session } from '../session.js';
import { type AnswerSource, type Question, rightAnswers } from './answers.js';

/** A context and a right answer. Only the answer is scored, so a failure is read but never imitated. */
export interface Example extends ScoredSequence {
  source: AnswerSource;
  isRetry: boolean;
}

const DEFAULT_GROUP_SIZE = 2;

/** The present policy's attempts, each failure with its feedback. The last attempt is left to the right answer. */
async function ownAttempts(session: Session, problems: Problem[], step: number): Promise<RolloutGroup[]> {
  const { config, host, link, sampler, reporter, signal } = session;
  const { sampling, prompts, warmStart } = config;
  const maxAttempts = Math.max(1, config.maxAttempts - 1);
  await sampler.publish?.(step, signal);
  host.offer(step);
  const groups = await link.rollouts({
    problems,
    maxAttempts,
    groupSize: warmStart.groupSize ?? DEFAULT_GROUP_SIZE,
    sampling,
    prompts,
    seed: deriveSeed(config.seed, 'own failures', step),
    finalFeedback: config.maxAttempts > 1,
  });
  await host.withdraw();
  rolloutFigures(groups, maxAttempts, reporter.note);
  return groups;
}

/** What warm-start step `step`, from 1, trains on: a first attempt for each problem, and a retry for each failure. */
export async function examplesFor(session: Session, step: number): Promise<Example[]> {
  const { config, codec, feed } = session;
  const problems = await feed.warmStart(step);
  // With one attempt there is no retry to teach, but a language model can still learn from its own successes.
  const samples = step > config.warmStart.steps && (config.maxAttempts > 1 || config.model.path !== undefined);
  const groups = samples ? await ownAttempts(session, problems, step) : [];

  const asked = problems.flatMap((given, g): (Question & { context: number[]; isRetry: boolean })[] => {
    const { environment, problem } = parseProblem(given);
    const common = { prompt: openingTurn(environment, problem, config.prompts), solution: feed.solutionOf(given) };
    const graded = groups[g]?.trajectories.filter(({ error }) => !error) ?? [];
    // A retry may speak of the failure before it, so it is no model for a first attempt.
    const solvedAtOnce = graded.filter(({ attempts }) => attempts[0].correct);
    const first = {
      ...common,
      problem,
      siblings: solvedAtOnce,
      context: codec.encodePrompt(common.prompt),
      isRetry: false,
    };
    const siblings = graded.toSorted((a, b) => a.attempts.length - b.attempts.length);
    const retries = (groups[g] ? groupTokens(codec, groups[g]) : []).flatMap((own, n) => {
      const met = groups[g].trajectories[n].problem ?? problem;
      return (
        own?.starts.slice(1).map((start) => ({
          ...common,
          problem: met,
          siblings,
          context: own.tokens.slice(0, start),
          isRetry: true,
        })) ?? []
      );
    });
    return [first, ...retries];
  });
  const answers = await rightAnswers(session, asked, new Rng(config.seed, 'demonstrations', step));
  return asked.flatMap(({ context, isRetry }, index) => {
    const answer = answers[index];
    if (!answer) return [];
    const tokens = [...context, ...answer.tokens];
    return { tokens, scored: range(tokens.length).slice(context.length), source: answer.source, isRetry };
  });
}

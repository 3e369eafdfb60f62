import { range } from '../../../shared/arrays.js';
import type { Problem } from '../../../shared/environments/environment.js';
import { VerkError } from '../../../shared/errors.js';
import { batches } from '../../../shared/http/batches.js';
import { LIMITS } from '../../../shared/limits.js';
import { deriveSeed } from '../../../shared/random.js';
import type { Demonstration, DemonstrationsReply } from '../../../shared/schemas/demonstrations.js';
import type { RolloutGroup } from '../../../shared/schemas/rollouts.js';
import { readsText } from '../../runs/config/resolve.js';
import type { ScoredSequence } from '../../model/decoder/log-probs.js';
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
/** Of the problems in one call. A value takes two at least, so this is within the Worker's limit on values too. */
const BATCH_CHARACTERS = 1_500_000;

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

type Asked = Omit<Question, keyof Demonstration> & {
  /** Of a retry. A first attempt's is its prompt. */
  context?: number[];
};

/** A first attempt at the problem, and a retry for each failure in its group. */
function askedOf({ codec, config, feed }: Session, problem: Problem, group: RolloutGroup | undefined): Asked[] {
  const solution = feed.solutionOf(problem);
  if (!group) return [{ problem, solution, siblings: [] }];
  const graded = group.trajectories.filter(({ error }) => !error);
  // A retry may speak of the failure before it, so it is no model for a first attempt.
  const first = { problem, solution, siblings: graded.filter(({ attempts }) => attempts[0].correct) };
  const siblings = graded.toSorted((a, b) => a.attempts.length - b.attempts.length);
  const made = (n: number): number => group.trajectories[n].attempts.filter(({ feedback }) => feedback).length;
  const retries = groupTokens(codec, group, config.history).flatMap((own, n) => {
    const met = { problem: group.trajectories[n].problem ?? problem, solution, siblings };
    return own?.retries.slice(0, made(n)).map((context) => ({ ...met, context })) ?? [];
  });
  return [first, ...retries];
}

/** With the Worker's prompt and right answer for each. Those that it cannot pose are left out. */
async function demonstrated(session: Session, asked: Asked[], step: number): Promise<(Asked & Demonstration)[]> {
  const { config, link, reporter } = session;
  const request = {
    seed: config.seed,
    step,
    prompts: config.prompts,
    format: readsText(config) ? 'chat' : 'tokens',
  } as const;
  const shown: DemonstrationsReply['demonstrations'] = [];
  for (const part of batches(asked, [
    { size: () => 1, limit: LIMITS.problemCount },
    { size: ({ problem }) => JSON.stringify(problem).length, limit: BATCH_CHARACTERS },
  ])) {
    const problems = part.map(({ problem }) => problem);
    shown.push(...(await link.client.demonstrations({ ...request, problems })).demonstrations);
  }
  const faults = shown.flatMap((each) => ('error' in each ? each.error : []));
  if (faults.length === shown.length) throw new VerkError(faults[0].code, `warmStart: ${faults[0].message}`);
  if (faults.length > 0) reporter.note(`Left out ${faults.length} of ${shown.length} examples: ${faults[0].message}`);
  return shown.flatMap((each, index) => ('error' in each ? [] : { ...asked[index], ...each }));
}

/** What warm-start step `step`, from 1, trains on. */
export async function examplesFor(session: Session, step: number): Promise<Example[]> {
  const { config, codec, feed } = session;
  const problems = await feed.warmStart(step);
  // With one attempt there is no retry to teach, but a language model can still learn from its own successes.
  const samples = step > config.warmStart.steps && (config.maxAttempts > 1 || readsText(config));
  const groups = samples ? await ownAttempts(session, problems, step) : [];
  const asked = problems.flatMap((problem, g) => askedOf(session, problem, groups[g]));
  const questions = await demonstrated(session, asked, step);
  const answers = await rightAnswers(session, questions);
  return questions.flatMap(({ prompt, context: history }, index) => {
    const answer = answers[index];
    if (!answer) return [];
    const context = history ?? codec.encodePrompt(prompt);
    const tokens = [...context, ...answer.tokens];
    const scored = range(tokens.length).slice(context.length);
    return { tokens, scored, source: answer.source, isRetry: history !== undefined };
  });
}

import { range } from '../../../shared/arrays.js';
import { VerkError } from '../../../shared/errors.js';
import { batches } from '../../../shared/http/batches.js';
import { LIMITS } from '../../../shared/limits.js';
import { deriveSeed } from '../../../shared/random.js';
import type { Demonstration, DemonstrationsReply } from '../../../shared/schemas/demonstrations.js';
import type { RolloutGroup } from '../../../shared/schemas/rollouts.js';
import { contextOf } from '../../model/codecs/codec.js';
import type { ScoredSequence } from '../../model/scores.js';
import { readsText } from '../../runs/config/config.js';
import { DEFAULTS } from '../../runs/config/defaults.js';
import { rolloutFigures } from '../rollout-figures.js';
import type { Session } from '../session.js';
import { taskByTask } from '../task-set.js';
import type { TaskProblem } from '../task-source.js';
import { type AnswerSource, type Question, rightAnswers } from './answers.js';

/** A context and a right answer. Only the answer is scored, so a failure is read but never imitated. */
export interface Example extends ScoredSequence {
  tokens: number[];
  scored: number[];
  source: AnswerSource;
  isRetry: boolean;
  /** That of its request. */
  group?: number;
}

/** A limit on the problems in one call. A value takes two at least, so this is within the Worker's limit on values too. */
const BATCH_CHARACTERS = 1_500_000;

/** The present policy's attempts, each failure with its feedback. The last attempt is left to the right answer. */
async function ownAttempts(session: Session, problems: TaskProblem[], step: number): Promise<RolloutGroup[]> {
  const { config, trainer, transport, reporter } = session;
  const { sampling, warmStart } = config;
  const maxAttempts = Math.max(1, config.maxAttempts - 1);
  const request = {
    maxAttempts,
    groupSize: warmStart.groupSize ?? DEFAULTS.warmStartGroupSize,
    sampling,
    seed: deriveSeed(config.seed, 'own failures', step),
    finalFeedback: config.maxAttempts > 1,
  };
  const sampler = await trainer.sampler(step);
  const groups = await taskByTask(problems, (own, { prompts }, problemOffset) =>
    transport.rollouts({ ...request, problems: own.map(({ problem }) => problem), prompts, problemOffset }, sampler),
  );
  rolloutFigures(groups, maxAttempts, reporter.note);
  return groups;
}

export type ExampleRequest = Omit<Question, keyof Demonstration> &
  TaskProblem & {
    /** The ids before a retry. A first attempt has none here, since they are its prompt's. */
    context?: number[];
    group?: number;
  };

/** A first attempt at the problem, and a retry for each failure in its group. */
function exampleRequests(
  { trainer, config }: Session,
  { problem, task, solution }: TaskProblem,
  group: RolloutGroup | undefined,
): ExampleRequest[] {
  if (!group) return [{ problem, task, solution, siblings: [] }];
  const graded = group.trajectories.filter(({ error }) => !error);
  // A retry may speak of the failure before it, so it is no model for a first attempt.
  const first = { problem, task, solution, siblings: graded.filter(({ attempts }) => attempts[0].correct) };
  const siblings = graded.toSorted((a, b) => a.attempts.length - b.attempts.length);
  const retries = graded.flatMap(({ problem: withHiddenState = problem, attempts }) => {
    const failures = attempts.flatMap(({ tokens, message, feedback }) =>
      feedback ? { tokens, message, feedback } : [],
    );
    return failures.map((_, k) => {
      // The retry after the last failure was never sampled, so it has no context yet.
      const context = attempts.at(k + 1)?.context ?? contextOf(trainer.codec, group.prompt, failures, config.history);
      return { problem: withHiddenState, task, solution, siblings, context };
    });
  });
  return [first, ...retries];
}

/** The step that examples are for, and the setting that asks for them. Guidance can do without any. */
interface Occasion {
  step: number;
  setting: 'warmStart' | 'guidance';
}

/** With the Worker's prompt and right answer for each. Those that it cannot pose are left out. */
async function demonstrated(
  session: Session,
  requests: ExampleRequest[],
  { step, setting }: Occasion,
): Promise<(ExampleRequest & Demonstration)[]> {
  const { config, transport, reporter } = session;
  const request = {
    seed: config.seed,
    step,
    format: readsText(config) ? 'chat' : 'tokens',
  } as const;
  const shown = await taskByTask(requests, async (own, { prompts }) => {
    const found: DemonstrationsReply['demonstrations'] = [];
    for (const part of batches(own, [
      { size: () => 1, limit: LIMITS.problemCount },
      { size: ({ problem }) => JSON.stringify(problem).length, limit: BATCH_CHARACTERS },
    ])) {
      const problems = part.map(({ problem }) => problem);
      found.push(...(await transport.client.demonstrations({ ...request, prompts, problems })).demonstrations);
    }
    return found;
  });
  const faults = shown.flatMap((each) => ('error' in each ? each.error : []));
  if (faults.length === shown.length && setting === 'warmStart')
    throw new VerkError(faults[0].code, `warmStart: ${faults[0].message}`);
  if (faults.length > 0) reporter.note(`Left out ${faults.length} of ${shown.length} examples: ${faults[0].message}`);
  return shown.flatMap((each, index) => ('error' in each ? [] : { ...requests[index], ...each }));
}

/** An example for each request that has a right answer, if it fits the model. */
export async function examplesOf(session: Session, requests: ExampleRequest[], occasion: Occasion): Promise<Example[]> {
  const { codec, maxPositions = Infinity } = session.trainer;
  const questions = await demonstrated(session, requests, occasion);
  const answers = await rightAnswers(session, questions);
  return questions.flatMap(({ prompt, context: history, group }, index) => {
    const answer = answers[index];
    if (!answer) return [];
    const context = history ?? codec.encodePrompt(prompt);
    const tokens = [...context, ...answer.tokens];
    if (tokens.length > maxPositions) return [];
    const scored = range(tokens.length).slice(context.length);
    return { tokens, scored, source: answer.source, isRetry: history !== undefined, group };
  });
}

/** What warm-start step `step`, from 1, trains on. */
export async function examplesFor(session: Session, step: number): Promise<Example[]> {
  const { config, tasks } = session;
  const problems = await tasks.warmStart(step);
  // With one attempt there is no retry to teach, but a language model can still learn from its own successes.
  const samples = step > config.warmStart.steps && (config.maxAttempts > 1 || readsText(config));
  const groups = samples ? await ownAttempts(session, problems, step) : [];
  const requests = problems.flatMap((problem, g) => exampleRequests(session, problem, groups[g]));
  return examplesOf(session, requests, { step, setting: 'warmStart' });
}

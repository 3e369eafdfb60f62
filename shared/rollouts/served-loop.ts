// One trajectory of the loop that training plays, for a caller who waits for its answer.
import type { PolicyResponse } from '../environments/environment.js';
import { jsonIn } from '../environments/json/extract.js';
import { withThinkTags } from '../environments/reasoning.js';
import { gradingError } from '../environments/verify.js';
import { errorBody, VerkError } from '../errors.js';
import type { Choice, LoopOutcome } from '../openai/completion.js';
import { contextExceeded } from '../openai/respond.js';
import { schemaOf, seedOf } from '../openai/wire.js';
import type { Judge, Judgement, Submission } from './relay.js';
import { play } from './play.js';
import { CONTEXT_TOO_LONG, type SampleAttempts } from './sampler.js';
import { samplingSchema, type Turn } from '../schemas/generate.js';
import type { Trajectory } from '../schemas/rollouts.js';
import type { Prompts } from '../schemas/wording.js';
import { checkInService } from '../tasks/grade.js';
import { feedbackTurn, openingTurn, responseOf, tokenRulesOf } from '../tasks/turns.js';
import type { ChatJob } from '../../edge/chat/job.js';
import type { AttemptSource, Drawn, Meter } from '../../edge/chat/meter.js';

/** A source has the job's own sampling, in which an unset value is the upstream's to choose. */
const UNREAD_SAMPLING = samplingSchema.parse({});

const jsonOf = (reply: string, { reasoningTags }: Prompts): string => jsonIn(withThinkTags(reply, reasoningTags)).text;

/** Unlike the judge of training, it draws no hidden state and, where there is a live check, needs no answer key. */
function servingJudge({ instance, format, task, prompts }: ChatJob): Judge {
  const check = async ({ said, attempt }: Submission): Promise<Judgement> => {
    if (!instance) return { correct: false, reason: 'no_check', extracted: null };
    const response = responseOf(instance, said);
    const place = { isRetry: attempt > 0 };
    const misfit = format && (await checkInService(format, asText(response), prompts, place));
    if (format && misfit && !misfit.correct) {
      return { ...misfit, response, feedback: feedbackTurn(format, misfit, {}) };
    }
    // The task is shown what the caller would get.
    const returned = format && typeof response === 'string' ? jsonOf(response, prompts) : response;
    const verdict = await checkInService(instance, returned, prompts, place);
    return { ...verdict, response, feedback: verdict.correct ? undefined : feedbackTurn(instance, verdict, prompts) };
  };
  return {
    open: async () => [
      task && instance
        ? { prompt: openingTurn(instance, prompts), tokenRules: tokenRulesOf(instance) }
        : { prompt: {} },
    ],
    judge: (submissions) => Promise.all(submissions.map((submission) => check(submission).catch(gradingError))),
  };
}

function failureOf({ code, message }: NonNullable<Trajectory['error']>): VerkError {
  if (code === CONTEXT_TOO_LONG) return contextExceeded(message);
  if (code === 'filtered') return new VerkError('content_filter', message, 400);
  return new VerkError(code, message, code === 'broken_problem' ? 400 : 500);
}

const asText = (response: PolicyResponse): string => (typeof response === 'string' ? response : response.join(' '));

/** A client that asked for JSON parses the whole content, so a fence or reasoning around it is taken off. */
function bareJson(choice: Choice, { request, prompts }: ChatJob): Choice {
  if (!schemaOf(request)) return choice;
  return { ...choice, message: { ...choice.message, content: jsonOf(choice.message.content ?? '', prompts) } };
}

export async function serveLoop(
  job: ChatJob,
  source: AttemptSource,
  meter: Meter,
  signal: AbortSignal,
): Promise<{ choice: Choice; outcome: LoopOutcome }> {
  const drawn: Drawn[] = [];
  const sample: SampleAttempts = async ([request]) => {
    const next = await source(request, signal);
    if ('error' in next.sampled && !next.nonAnswer) return [next.sampled];
    meter.attempts = drawn.push(next);
    return [next.nonAnswer ? errorBody(new VerkError(next.nonAnswer, 'no check applies')) : next.sampled];
  };
  const seed = seedOf(job.request);
  const plan = { maxAttempts: job.maxAttempts, groupSize: 1, sampling: UNREAD_SAMPLING, seed };
  const [{ trajectories }] = await play(plan, servingJudge(job), { inRounds: false, sample });
  const [{ attempts, error }] = trajectories;
  const wordsOf = (turn: Turn | undefined): string | undefined =>
    turn?.messages?.[0].content ??
    (turn && job.instance?.environment.tokens?.gloss?.(job.instance.problem, 'feedback'));
  const last = drawn.at(-1);
  if (!last || (error && !last.nonAnswer)) throw failureOf(error ?? { code: 'internal_error', message: 'no attempt' });

  const shown = drawn.map(({ choice }, k) => ({
    content: choice ? (choice.message.content ?? '') : asText(attempts[k].response),
    feedback: wordsOf(attempts.at(k)?.feedback),
    finish_reason: attempts.at(k)?.finishReason === 'length' ? ('length' as const) : undefined,
  }));
  const unchecked = last.nonAnswer ?? (job.instance ? undefined : 'no_check');
  const accepted = !unchecked && attempts[drawn.length - 1].correct;
  const ending = drawn.length < job.maxAttempts ? 'no_room' : 'out_of_attempts';
  const choice: Choice = last.choice ?? {
    index: 0,
    message: { role: 'assistant', content: shown[shown.length - 1].content },
    finish_reason: attempts[drawn.length - 1].finishReason,
  };
  return {
    choice: accepted ? bareJson(choice, job) : choice,
    outcome: { accepted, checked: !unchecked, reason: unchecked ?? (accepted ? 'accepted' : ending), attempts: shown },
  };
}

// One trajectory of the loop that training plays, for a caller who waits for its answer: `runLoop`, or a chat.
import { VerkError } from '../errors.js';
import { type AssistantMessage, wordsOf } from '../message.js';
import { callToWire } from '../openai/messages.js';
import type { Sampling } from '../schemas/generate.js';
import type { Attempt, Ending } from '../schemas/rollouts.js';
import type { Prompts } from '../schemas/wording.js';
import { returnedText } from '../tasks/grade.js';
import type { ProblemInstance } from '../tasks/loaded-task.js';
import { play } from './play.js';
import type { SampleAttempts } from './sampler.js';
import { TaskJudge } from './task-judge.js';

/** K, where neither the caller nor a run sets it. */
export const USUAL_ATTEMPTS = 3;

export interface LoopJob {
  instance: ProblemInstance;
  prompts: Prompts;
  maxAttempts: number;
  /** What it leaves out is the model's to choose. */
  sampling: Partial<Sampling>;
  seed?: number;
}

export interface LoopResult {
  /** Whether `message` passed the check. */
  accepted: boolean;
  /** False if `message` is as the model gave it, with no check. */
  checked: boolean;
  /** Why the loop ended. */
  reason: Ending;
  /** The accepted attempt, or else the last. */
  message: AssistantMessage;
  /** As a served chat lists them: each has `tool_calls` if it made any, and `finish_reason` if it was cut off. */
  attempts: { content: string; tool_calls?: Record<string, unknown>[]; feedback?: string; finish_reason?: 'length' }[];
}

const messageOf = ({ message, response }: Attempt): AssistantMessage =>
  message ?? { role: 'assistant', content: typeof response === 'string' ? response : response.join(' ') };

/** Throws if the trajectory has no verdict. `last` is the record of the attempt that is returned. */
export async function serveLoop(
  job: LoopJob,
  sample: SampleAttempts<Partial<Sampling>>,
  signal?: AbortSignal,
): Promise<LoopResult & { last: Attempt }> {
  const plan = { ...job, groupSize: 1, finalFeedback: true, inService: true };
  const judge = new TaskJudge(plan, async () => [job.instance]);
  const [{ trajectories }] = await play(plan, judge, { inRounds: false, sample }, signal);
  const [{ attempts, error, ending = 'out_of_attempts' }] = trajectories;
  if (error) throw new VerkError(error.code, error.message, error.code === 'broken_problem' ? 400 : 500);

  // Attempts that had no room were never made, and stand last.
  const made = attempts.slice(0, attempts.findLastIndex(({ reason }) => ending !== 'no_room' || reason !== ending) + 1);
  const last = made[made.length - 1];
  const accepted = ending === 'accepted';
  const message = messageOf(last);
  return {
    accepted,
    checked: ['accepted', 'out_of_attempts', 'no_room', 'no_call'].includes(ending),
    reason: accepted && message.toolCalls ? 'tool_call' : ending,
    attempts: made.map((attempt) => ({
      content: messageOf(attempt).content,
      ...(attempt.message?.toolCalls && { tool_calls: attempt.message.toolCalls.map(callToWire) }),
      feedback: wordsOf(attempt.feedback?.messages) ?? attempt.feedback?.gloss,
      finish_reason: attempt.finishReason === 'length' && attempt.message?.refusal === undefined ? 'length' : undefined,
    })),
    message:
      (accepted || ending === 'no_call') && !message.toolCalls
        ? { ...message, content: returnedText(job.instance, message.content, job.prompts) }
        : message,
    last,
  };
}

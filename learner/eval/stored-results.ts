// The files keep the spelling that they were released with, and this module converts to and from it.
import { z } from 'zod';
import { NO_GOLD } from '../../shared/environments/chat/verdicts.js';
import { wordsOf } from '../../shared/message.js';
import { callToWire, toWire } from '../../shared/openai/messages.js';
import { errorSchema, problemSchema } from '../../shared/schemas/common.js';
import { anyMessageSchema, turnSchema } from '../../shared/schemas/generate.js';
import { type Attempt, attemptSchema } from '../../shared/schemas/rollouts.js';
import { type Examples, pickExamples } from '../reports/trajectory/examples.js';
import type { ProblemResult } from './result.js';

const storedAttemptSchema = attemptSchema
  .omit({ tokens: true, logProbs: true, promptTokens: true, feedback: true, warning: true, picture: true })
  .extend({
    tokenCount: z.int().optional(),
    promptTokens: z.int().optional(),
    confidence: z.number().optional(),
    /** A model that reads text was told this after the attempt, and any other model was told `tokenFeedback`. */
    feedback: z.string().optional(),
    /** After tool calls, the same as one `tool` message for each. */
    feedbackMessages: z.array(anyMessageSchema).optional(),
    tokenFeedback: z.object({ tokens: z.array(z.number()), gloss: z.string().optional() }).optional(),
  });
type StoredAttempt = z.infer<typeof storedAttemptSchema>;

/** Spells an attempt as results.jsonl and a run's samples do. */
export function storedAttempt({ tokens, feedback, ...attempt }: Attempt): StoredAttempt {
  if (feedback?.tokens) return { ...attempt, tokenFeedback: { tokens: feedback.tokens, gloss: feedback.gloss } };
  const feedbackMessages = attempt.message?.toolCalls && feedback?.messages;
  return { ...attempt, feedback: wordsOf(feedback?.messages), ...(feedbackMessages && { feedbackMessages }) };
}

const readAttempt = storedAttemptSchema.transform(
  ({ feedback, feedbackMessages, tokenFeedback, ...attempt }): Attempt => ({
    ...attempt,
    tokens: [],
    feedback:
      feedback === undefined ? tokenFeedback : { messages: feedbackMessages ?? [{ role: 'user', content: feedback }] },
  }),
);

/** Reads a line of results.jsonl. */
export const resultLineSchema = z
  .object({
    index: z.int().min(0),
    messages: z.array(anyMessageSchema),
    tools: turnSchema.shape.tools,
    trials: z.array(
      z.object({
        problem: problemSchema,
        attempts: z.array(readAttempt),
        error: errorSchema.optional(),
        independent: z.array(z.union([readAttempt, z.object({ error: errorSchema })])),
      }),
    ),
    row: z.record(z.string(), z.unknown()).optional(),
    place: z.string().optional(),
  })
  .transform(({ trials, ...result }): ProblemResult => ({ ...result, trajectories: trials }));

export function resultLine({ index, messages, trajectories, ...origin }: ProblemResult): object {
  const trials = trajectories.map((trajectory) => ({
    ...trajectory,
    attempts: trajectory.attempts.map(storedAttempt),
    independent: trajectory.independent.map((sample) => ('error' in sample ? sample : storedAttempt(sample))),
  }));
  return { index, messages, trials, ...origin };
}

/** Gives the lines of trajectories.jsonl. One without a verdict is left out, where it would read as a failure. */
export function trajectoryLines({ messages, tools, row, trajectories }: ProblemResult): object[] {
  return trajectories
    .filter(({ error }) => !error)
    .map(({ problem, attempts }) => ({
      problem,
      messages: messages.map(toWire),
      tools,
      attempts: attempts.map(({ response, message, reason, correct, score, accepted, feedback }) => ({
        text: typeof response === 'string' ? response : JSON.stringify(response),
        tool_calls: message?.toolCalls?.map(callToWire),
        correct: reason === NO_GOLD ? null : correct,
        score,
        accepted,
        feedback: wordsOf(feedback?.messages),
      })),
      row,
    }));
}

/** The trajectories that a report shows. */
export function examplesIn(results: ProblemResult[]): Examples[] {
  const graded = results.flatMap(({ messages, trajectories, ...origin }) =>
    trajectories
      .filter(({ error }) => !error)
      .map(({ problem, attempts }) => ({
        ...origin,
        problem,
        messages: messages.length > 0 ? messages : undefined,
        attempts: attempts.map(storedAttempt),
      })),
  );
  return pickExamples(graded);
}

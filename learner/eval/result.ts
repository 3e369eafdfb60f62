import { z } from 'zod';
import type { Problem } from '../../shared/environments/environment.js';
import { errorSchema, problemSchema, verdictSchema } from '../../shared/schemas/common.js';
import { finishReasonSchema, turnSchema } from '../../shared/schemas/generate.js';
import { SERVER_FAILED } from '../samplers/endpoint.js';

const attemptSchema = z.object({
  response: z.union([z.string(), z.array(z.number())]),
  ...verdictSchema.shape,
  finishReason: finishReasonSchema,
  /** The sampled tokens. Absent if a server did not count them, and from older results. */
  tokenCount: z.int().optional(),
  /** The tokens that the model read before it, earlier attempts included. Absent likewise. */
  promptTokens: z.int().optional(),
  /** What a model that reads text was told after it. */
  feedback: z.string().optional(),
  /** What any other model was told, with the same in words if the task has any. */
  tokenFeedback: z.object({ tokens: z.array(z.number()), gloss: z.string().optional() }).optional(),
});
export type GradedAttempt = z.infer<typeof attemptSchema>;

const trialSchema = z.object({
  /** With the hidden state that all of this trial's attempts met. */
  problem: problemSchema,
  attempts: z.array(attemptSchema),
  /** If present, the trajectory has no verdict. */
  error: errorSchema.optional(),
  /** After a failed first attempt: K - 1 more first attempts, which saw no feedback. */
  independent: z.array(z.union([attemptSchema, z.object({ error: errorSchema })])),
});
/** A Ver@K trajectory, with the independent samples that it is compared to. */
export type Trial = z.infer<typeof trialSchema>;

export const problemResultSchema = z.object({
  index: z.int().min(0),
  /** The opening ones; none for a model that reads no text. */
  messages: turnSchema.shape.messages.unwrap(),
  trials: z.array(trialSchema),
  /** The file's row, with all its fields. */
  row: z.record(z.string(), z.unknown()).optional(),
  /** Where in the file that row is. */
  place: z.string().optional(),
});
export type ProblemResult = z.infer<typeof problemResultSchema>;

export function errorsOf({ error, independent }: Trial): z.infer<typeof errorSchema>[] {
  return [...(error ? [error] : []), ...independent.flatMap((sample) => ('error' in sample ? [sample.error] : []))];
}

export function isFinal({ trials }: ProblemResult): boolean {
  return trials.flatMap(errorsOf).every(({ code }) => code !== SERVER_FAILED);
}

interface TrajectoryLine {
  problem: Problem;
  messages: ProblemResult['messages'];
  attempts: { text: string; correct: boolean; score?: number; accepted?: boolean; feedback?: string }[];
  row?: ProblemResult['row'];
}

/** The lines of trajectories.jsonl. One without a verdict is left out, where it would read as a failure. */
export function trajectoryLines({ messages, row, trials }: ProblemResult): TrajectoryLine[] {
  return trials
    .filter((trial) => !trial.error)
    .map(({ problem, attempts }) => ({
      problem,
      messages,
      attempts: attempts.map(({ response, correct, score, accepted, feedback }) => ({
        text: typeof response === 'string' ? response : JSON.stringify(response),
        correct,
        score,
        accepted,
        feedback,
      })),
      row,
    }));
}

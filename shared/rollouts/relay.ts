// What a learner and the Worker say to each other about attempts. Over `/v1/relay` each message is one text frame of JSON.
import { z } from 'zod';
import { LIMITS } from '../limits.js';
import { errorBodySchema, errorSchema, problemSchema } from '../schemas/common.js';
import { tokenRulesSchema, turnSchema } from '../schemas/generate.js';
import { isIndex, tokensSchema, withShortcut } from '../schemas/number-lists.js';
import { attemptSchema, rolloutsRequestSchema } from '../schemas/rollouts.js';

const index = z.int().min(0);

const openedGroupSchema = z.object({
  prompt: turnSchema,
  tokenRules: tokenRulesSchema.optional(),
  /** Each trajectory's problem, if hidden state was drawn for it. */
  hidden: z.array(problemSchema.nullable()).optional(),
  error: errorSchema.optional(),
});
export type OpenedGroup = z.infer<typeof openedGroupSchema>;

/** An attempt that says where it belongs, so the Worker keeps nothing of the attempts before it. */
const submissionSchema = z.object({
  group: index,
  trajectory: index,
  attempt: index,
  /** A language model's text, or else a token policy's ids. */
  said: z.union([z.string(), tokensSchema]),
});
export type Submission = z.infer<typeof submissionSchema>;

function isSubmission(value: unknown): boolean {
  const { group, trajectory, attempt, said } = (value ?? {}) as Record<string, unknown>;
  const isOutput = typeof said === 'string' || (Array.isArray(said) && said.every(isIndex));
  return isOutput && isIndex(group) && isIndex(trajectory) && isIndex(attempt);
}

/** `response` is given where it is not the text that was sent. */
const verdictSchema = attemptSchema
  .omit({ tokens: true, logProbs: true, finishReason: true })
  .partial({ response: true });
const judgementSchema = z.union([verdictSchema, errorBodySchema]);
export type Judgement = z.infer<typeof judgementSchema>;

/** Knows the task: it poses one call's problems, and grades their attempts. Both calls are safe to repeat. */
export interface Judge {
  open(): Promise<OpenedGroup[]>;
  judge(submissions: Submission[]): Promise<Judgement[]>;
}

/** A socket's first message has `rollouts`, and each later one `attempts`. */
export const learnerMessageSchema = z.strictObject({
  id: index,
  rollouts: rolloutsRequestSchema.optional(),
  attempts: withShortcut(z.array(submissionSchema).max(LIMITS.batchItems), isSubmission, LIMITS.batchItems).optional(),
});

/** The answer to the message of that `id`. One without an `id` is a heartbeat, or an error that ends the socket. */
export const workerMessageSchema = z.object({
  id: index.optional(),
  groups: z.array(openedGroupSchema).optional(),
  judgements: z.array(judgementSchema).optional(),
  error: errorSchema.optional(),
  status: z.int().optional(),
});
export type WorkerMessage = z.infer<typeof workerMessageSchema>;

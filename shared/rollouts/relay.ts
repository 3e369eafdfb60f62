// The wire format of `/v1/relay`, over which a learner reaches the Worker's judge. Each message is one text frame of JSON.
import { z } from 'zod';
import type { ErrorBody } from '../errors.js';
import { LIMITS } from '../limits.js';
import { errorBodySchema, errorSchema, problemSchema } from '../schemas/common.js';
import { assistantMessageSchema, tokenRulesSchema, turnSchema } from '../schemas/generate.js';
import { isIndex, tokensSchema, withShortcut } from '../schemas/number-lists.js';
import { attemptSchema, isAccepted, rolloutsRequestSchema } from '../schemas/rollouts.js';
import { nextAfter, type Step, type Submission } from './judge.js';

const index = z.int().min(0);

const openedGroupSchema = z.object({
  prompt: turnSchema,
  tokenRules: tokenRulesSchema.optional(),
  /** Each trajectory's problem, if hidden state was drawn for it. */
  hidden: z.array(problemSchema.nullable()).optional(),
  error: errorSchema.optional(),
});

const submissionSchema = z.object({
  group: index,
  trajectory: index,
  attempt: index,
  /** A language model's text, or else a token policy's ids. */
  said: z.union([z.string(), tokensSchema]),
  /** Its tool calls, beside which `said` is the rest of its text. */
  calls: assistantMessageSchema.shape.toolCalls,
  followsCall: z.boolean().optional(),
});
export type RelayAttempt = z.infer<typeof submissionSchema>;

function isSubmission(value: unknown): boolean {
  const { group, trajectory, attempt, said, calls, followsCall } = (value ?? {}) as Record<string, unknown>;
  const isOutput = typeof said === 'string' || (Array.isArray(said) && said.every(isIndex));
  return isOutput && (calls ?? followsCall) === undefined && isIndex(group) && isIndex(trajectory) && isIndex(attempt);
}

/** `response` is given where it is not the text that was sent. */
const verdictSchema = attemptSchema
  .omit({ tokens: true, logProbs: true, finishReason: true })
  .partial({ response: true });
const judgementSchema = z.union([verdictSchema, errorBodySchema]);
export type RelayVerdict = z.infer<typeof judgementSchema>;

export const toRelayAttempt = ({ response, tokens, message, ...position }: Submission): RelayAttempt => ({
  ...position,
  said: response ?? tokens,
  calls: message?.toolCalls,
});

export function fromRelayAttempt({ said, calls, ...position }: RelayAttempt): Submission {
  if (typeof said !== 'string') return { ...position, tokens: said };
  const message = calls?.length ? { role: 'assistant' as const, content: said, toolCalls: calls } : undefined;
  return { ...position, response: said, tokens: [], message };
}

export const toRelayVerdict = (step: Step | ErrorBody): object => ({ ...step, next: undefined });

/** The socket does not carry `next`, which in training follows from the verdict. */
export const fromRelayVerdict = (verdict: RelayVerdict, attempt: number, maxAttempts: number): Step | ErrorBody =>
  'error' in verdict
    ? verdict
    : { ...verdict, next: nextAfter({ ...verdict, isAccepted: isAccepted(verdict) }, attempt, maxAttempts) };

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

import { z } from 'zod';
import { wireReplySchema } from '../environments/chat/problem.js';
import { shapeSchema } from '../environments/picture.js';
import { LIMITS } from '../limits.js';
import { errorBodySchema, responseSchema, uncheckedProblemSchema, verdictSchema } from './common.js';
import { turnSchema } from './generate.js';
import { promptsSchema } from './wording.js';

/** An object with neither field is most likely no message at all, and must not be graded as an empty one. */
const replySchema = wireReplySchema.refine((reply) => 'content' in reply || 'tool_calls' in reply);

export const verifyItemSchema = z.object({
  problem: uncheckedProblemSchema,
  response: z.union([...responseSchema.options, replySchema], {
    error: "must be a string, an assistant's message, or an array of numbers",
  }),
  attempt: z
    .int()
    .min(1)
    .optional()
    .describe("Its number in its trajectory, which a task's checks are told. Default: 1."),
  followsCall: z.boolean().optional().describe('Whether an earlier attempt of its trajectory was a refused tool call.'),
});
export type VerifyItem = z.infer<typeof verifyItemSchema>;
/** One whose response is no message. `VerkClient.verify` takes either. */
export type PlainVerifyItem = Omit<VerifyItem, 'response'> & { response: z.infer<typeof responseSchema> };

export const verifyRequestSchema = z.strictObject({
  items: z.array(verifyItemSchema).max(LIMITS.batchItems),
  feedback: z
    .boolean()
    .default(false)
    .describe('Give each result that calls for a retry the message that a language model gets after it.'),
  pictures: z.boolean().default(false).describe('Give each result a picture, if its task draws one.'),
  live: z.boolean().default(false).describe('Run the live check alone, so that the problems need no answers.'),
  prompts: promptsSchema.prefault({}),
});
export type VerifyOptions = Omit<z.input<typeof verifyRequestSchema>, 'items' | 'live'>;

const resultSchema = verdictSchema.extend({
  feedback: z.string().optional().describe('If asked for, and the task has a chat.'),
  feedbackMessages: z
    .array(z.looseObject({}))
    .optional()
    .describe('The feedback on tool calls, as a `tool` message for each.'),
  tokenFeedback: turnSchema
    .pick({ tokens: true, gloss: true })
    .optional()
    .describe('With `feedback` and `pictures`, if the task has tokens alone.'),
  warning: z.string().optional().describe('Something in the problem or the task that looks like a mistake.'),
  picture: shapeSchema.optional().describe('SVG elements as data.'),
});

export const verifyResultSchema = z.union([resultSchema, errorBodySchema]);
export type VerifyResult = z.infer<typeof verifyResultSchema>;

const acceptanceSchema = resultSchema
  .pick({ feedback: true, feedbackMessages: true, noCall: true, warning: true })
  .extend({ accepted: z.boolean() });
export const liveResultSchema = z.union([acceptanceSchema, errorBodySchema]);
export type LiveResult = z.infer<typeof liveResultSchema>;

export const verifyReplySchema = z.object({
  results: z.array(z.union([resultSchema, acceptanceSchema, errorBodySchema])),
});

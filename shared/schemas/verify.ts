import { z } from 'zod';
import { shapeSchema } from '../environments/picture.js';
import { LIMITS } from '../limits.js';
import { errorBodySchema, responseSchema, uncheckedProblemSchema, verdictSchema } from './common.js';
import { promptsSchema } from './wording.js';

export const verifyItemSchema = z.object({
  problem: uncheckedProblemSchema,
  response: responseSchema,
  attempt: z
    .int()
    .min(1)
    .optional()
    .describe("Its number in its trajectory, which a task's checks are told. Default: 1."),
});
export type VerifyItem = z.infer<typeof verifyItemSchema>;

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
  warning: z.string().optional().describe('Something in the problem or the task that looks like a mistake.'),
  picture: shapeSchema.optional().describe('SVG elements as data.'),
});

export const verifyResultSchema = z.union([resultSchema, errorBodySchema]);
export type VerifyResult = z.infer<typeof verifyResultSchema>;

const acceptanceSchema = resultSchema.pick({ feedback: true, warning: true }).extend({ accepted: z.boolean() });
export const liveResultSchema = z.union([acceptanceSchema, errorBodySchema]);
export type LiveResult = z.infer<typeof liveResultSchema>;

export const verifyReplySchema = z.object({
  results: z.array(z.union([resultSchema, acceptanceSchema, errorBodySchema])),
});

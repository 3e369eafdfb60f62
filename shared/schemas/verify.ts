import { z } from 'zod';
import { LIMITS } from '../limits.js';
import { errorBodySchema, responseSchema, uncheckedProblemSchema, verdictSchema } from './common.js';
import { promptsSchema } from './rollouts.js';

export const verifyItemSchema = z.object({
  problem: uncheckedProblemSchema,
  response: responseSchema,
});
export type VerifyItem = z.infer<typeof verifyItemSchema>;

export const verifyRequestSchema = z.strictObject({
  items: z.array(verifyItemSchema).max(LIMITS.batchItems),
  feedback: z
    .boolean()
    .default(false)
    .describe('Give each wrong result the message that a language model gets after it.'),
  prompts: promptsSchema.prefault({}),
});
export type VerifyOptions = Omit<z.input<typeof verifyRequestSchema>, 'items'>;

const resultSchema = verdictSchema.extend({
  feedback: z.string().optional().describe('If asked for, and the environment has a chat.'),
});

export const verifyReplySchema = z.object({ results: z.array(z.union([resultSchema, errorBodySchema])) });
export type VerifyResult = z.infer<typeof verifyReplySchema>['results'][number];

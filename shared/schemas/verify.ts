import { z } from 'zod';
import { shapeSchema } from '../environments/picture.js';
import { LIMITS } from '../limits.js';
import { errorBodySchema, responseSchema, uncheckedProblemSchema, verdictSchema } from './common.js';
import { promptsSchema } from './wording.js';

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
  pictures: z.boolean().default(false).describe('Give each result a picture, if its environment draws one.'),
  prompts: promptsSchema.prefault({}),
});
export type VerifyOptions = Omit<z.input<typeof verifyRequestSchema>, 'items'>;

const resultSchema = verdictSchema.extend({
  feedback: z.string().optional().describe('If asked for, and the environment has a chat.'),
  warning: z.string().optional().describe('Something in the problem that looks like a mistake.'),
  picture: shapeSchema.optional().describe('SVG elements as data.'),
});

export const verifyReplySchema = z.object({ results: z.array(z.union([resultSchema, errorBodySchema])) });
export type VerifyResult = z.infer<typeof verifyReplySchema>['results'][number];

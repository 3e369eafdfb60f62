import { z } from 'zod';
import { LIMITS } from '../limits.js';
import { errorBodySchema, responseSchema, uncheckedProblemSchema, verdictSchema } from './common.js';

export const verifyItemSchema = z.object({
  problem: uncheckedProblemSchema,
  response: responseSchema,
});
export type VerifyItem = z.infer<typeof verifyItemSchema>;

export const verifyRequestSchema = z.strictObject({ items: z.array(verifyItemSchema).max(LIMITS.batchItems) });

export const verifyReplySchema = z.object({ results: z.array(z.union([verdictSchema, errorBodySchema])) });
export type VerifyResult = z.infer<typeof verifyReplySchema>['results'][number];

import { z } from 'zod';
import { LIMITS } from '../limits.js';
import { errorBodySchema, responseSchema, verdictSchema } from './common.js';

const itemSchema = z.object({
  // Checked item by item, so that one broken problem does not fail the batch.
  problem: z.unknown().refine((problem) => problem !== undefined, 'is required'),
  response: responseSchema,
});
export type VerifyItem = z.infer<typeof itemSchema>;

export const verifyRequestSchema = z.strictObject({ items: z.array(itemSchema).max(LIMITS.batchItems) });

export const verifyReplySchema = z.object({ results: z.array(z.union([verdictSchema, errorBodySchema])) });
export type VerifyResult = z.infer<typeof verifyReplySchema>['results'][number];

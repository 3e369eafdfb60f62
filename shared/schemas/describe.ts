import { z } from 'zod';
import { LIMITS } from '../limits.js';

/** Any other field is an option of the environment's generator, which checks it. */
export const describeRequestSchema = z.looseObject({
  env: z.string(),
  maxAttempts: z.int().min(1).max(LIMITS.maxAttempts).default(1).describe('The largest K to give a ceiling for.'),
  trial: z.boolean().default(true).describe('Generate and pose a problem, which `tokens` and `ceilings` need too.'),
});
export type DescribeRequest = z.input<typeof describeRequestSchema>;

/** All that a trainer has to know of an environment. */
export const descriptionSchema = z.object({
  name: z.string().describe('The `env` of its problems.'),
  generates: z.boolean().describe('Whether `/v1/problems` has problems of it.'),
  chat: z.boolean().describe('Whether a model that reads text can play it.'),
  demonstrates: z.boolean().describe('Whether it can show such a model a right response.'),
  needsAnswer: z
    .boolean()
    .optional()
    .describe('Present if its problems are chat requests: whether only one with an `answer` can be solved.'),
  draws: z.boolean().describe('Whether it has pictures.'),
  tokens: z
    .object({ vocabularySize: z.int().min(1), maxTokens: z.int().min(1) })
    .optional()
    .describe('Present if it has a vocabulary of its own, for a model from scratch.'),
  ceilings: z
    .array(z.number().nullable())
    .optional()
    .describe('For K from 1: the best Ver@K of retries that ignore their failures, where that is known.'),
});
export type Description = z.infer<typeof descriptionSchema>;

import { z } from 'zod';
import { LIMITS } from '../limits.js';
import { problemSchema, seedSchema } from './common.js';

export const splitSchema = z.enum(['train', 'test', 'all']);

/** Any other field is an option of the environment, which checks it. */
export const problemsRequestSchema = z.looseObject({
  env: z.string(),
  split: splitSchema.default('train').describe('`train` and `test` share no problem; `all` is their union.'),
  seed: seedSchema.default(0),
  count: z.int().min(1).max(LIMITS.problemCount).default(1),
});
export type ProblemsRequest = z.input<typeof problemsRequestSchema>;

export const problemsReplySchema = z.object({
  problems: z.array(problemSchema),
  warning: z.string().optional().describe('Present if `count` exceeds the distinct problems, so that some repeat.'),
});
export type ProblemsReply = z.infer<typeof problemsReplySchema>;

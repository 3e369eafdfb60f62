import { z } from 'zod';
import type { Problem } from '../environments/environment.js';
import { LIMITS } from '../limits.js';
import { errorBodySchema, uncheckedProblemSchema } from './common.js';
import { turnSchema } from './generate.js';
import { promptsSchema } from './wording.js';

export const promptsRequestSchema = z.strictObject({
  problems: z.array(uncheckedProblemSchema).max(LIMITS.batchItems),
  prompts: promptsSchema.prefault({}),
});
export type PromptsRequest = Omit<z.input<typeof promptsRequestSchema>, 'problems'> & { problems: Problem[] };

export const promptsReplySchema = z.object({
  prompts: z.array(z.union([z.object({ messages: turnSchema.shape.messages.unwrap() }), errorBodySchema])),
});
export type PromptsReply = z.infer<typeof promptsReplySchema>;

import { z } from 'zod';
import type { Problem } from '../environments/environment.js';
import { LIMITS } from '../limits.js';
import { wireMessageSchema } from '../openai/wire.js';
import { errorBodySchema, uncheckedProblemSchema } from './common.js';
import { type ChatMessage, turnSchema } from './generate.js';
import { promptsSchema } from './wording.js';

export const promptsRequestSchema = z.strictObject({
  problems: z.array(uncheckedProblemSchema).max(LIMITS.batchItems),
  prompts: promptsSchema.prefault({}),
});
export type PromptsRequest = Omit<z.input<typeof promptsRequestSchema>, 'problems'> & { problems: Problem[] };

/** The fields of a request to OpenAI's chat API. A chat with tools has their calls and results among its messages. */
const promptSchema = z.object({
  messages: z.array(wireMessageSchema) as unknown as z.ZodType<ChatMessage[]>,
  tools: turnSchema.shape.tools,
  tool_choice: turnSchema.shape.toolChoice,
  response_format: turnSchema.shape.responseFormat,
});

export const promptsReplySchema = z.object({
  prompts: z.array(z.union([promptSchema, errorBodySchema])),
});
export type PromptsReply = z.infer<typeof promptsReplySchema>;

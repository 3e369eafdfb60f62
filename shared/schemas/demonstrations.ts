import { z } from 'zod';
import type { Problem } from '../environments/environment.js';
import { LIMITS } from '../limits.js';
import type { AssistantMessage } from '../message.js';
import { errorBodySchema, seedSchema, uncheckedProblemSchema } from './common.js';
import { assistantMessageSchema, type Turn, turnSchema } from './generate.js';
import { tokensSchema } from './number-lists.js';
import { promptsSchema } from './wording.js';

export const demonstrationsRequestSchema = z.strictObject({
  problems: z.array(uncheckedProblemSchema).max(LIMITS.problemCount),
  format: z.enum(['chat', 'tokens']).default('chat').describe("Text, or the task's own vocabulary."),
  gloss: z.boolean().default(false).describe('Say in words what a prompt of tokens means, if its task can.'),
  prompts: promptsSchema.prefault({}),
  seed: seedSchema.default(0),
  step: z.int().min(0).default(0).describe('With the seed, it chooses among right answers.'),
});
export type DemonstrationsRequest = Omit<z.input<typeof demonstrationsRequestSchema>, 'problems'> & {
  problems: Problem[];
};

const demonstrationSchema = z.object({
  prompt: turnSchema,
  answer: (z.union([z.string(), tokensSchema, assistantMessageSchema]) as z.ZodType<string | number[]>)
    .optional()
    .describe('One right attempt, if the task has one.'),
});
/** The reply's own type leaves out tool calls, as programs from before them expect. */
export interface Demonstration {
  prompt: Turn;
  answer?: string | number[] | AssistantMessage;
}

export const demonstrationsReplySchema = z.object({
  demonstrations: z.array(z.union([demonstrationSchema, errorBodySchema])),
});
export type DemonstrationsReply = z.infer<typeof demonstrationsReplySchema>;

// What a Worker needs to serve a run's loop as it was trained. `verk export` writes it as serving.json.
import { z } from 'zod';
import { LIMITS } from '../limits.js';
import { HISTORIES, samplingSchema } from './generate.js';
import { promptsSchema } from './wording.js';

const servedTaskSchema = z.strictObject({
  /** The `model` that asks for it. It differs from `env` only in a mix. */
  name: z.string().min(1),
  env: z.string().min(1),
  prompts: promptsSchema.prefault({}),
  sampling: samplingSchema.optional(),
  /** Those of the run's generator. */
  options: z.record(z.string(), z.unknown()).optional(),
  /** Fields that a problem has unless it sets them itself. */
  problem: z.record(z.string(), z.unknown()).optional(),
});
export type ServedTask = z.output<typeof servedTaskSchema>;

export const servingSchema = z.strictObject({
  maxAttempts: z.int().min(1).max(LIMITS.maxAttempts).optional(),
  history: z.enum(HISTORIES).optional(),
  templateArgs: z.record(z.string(), z.unknown()).optional(),
  /** Whether the model's chat template opens its reasoning, which a server's replies do not show. */
  opensReasoning: z.boolean().optional(),
  /** The task that checks the chats which name none, if the run was trained on chat requests. */
  check: z.string().min(1).optional(),
  tasks: z.array(servedTaskSchema).default([]),
});
export type Serving = z.output<typeof servingSchema>;

// What a Worker says that it has, so that a page can offer a task which it has never heard of.
import { z } from 'zod';
import { problemSchema } from './common.js';
import { servingSchema } from './serving.js';

const jsonSchema = z.record(z.string(), z.unknown());

const aidsSchema = z.object({
  example: problemSchema.optional().describe('A problem to start from, where none can be generated.'),
  draft: z.string().optional().describe('What an empty attempt looks like. `|` marks the cursor.'),
  keys: z
    .array(z.string())
    .optional()
    .describe('The letters of its moves. Its picture hides nothing, so it can follow them.'),
  rules: z.string().optional().describe('How to play, where its prompt does not say.'),
  latex: z.boolean().optional().describe('Whether its texts hold formulas.'),
});
/** What makes a task easier to play by hand. */
export type PlayingAids = z.infer<typeof aidsSchema>;

const listedSchema = aidsSchema.extend({
  name: z.string(),
  isOwn: z.boolean().describe("Whether it is the operator's, and not built in."),
  generates: z.boolean(),
  chat: z.boolean().describe('Whether it has words. If not, a response is a list of numbers.'),
  options: jsonSchema.describe("The JSON Schema of its generator's options."),
  problem: jsonSchema.describe('The JSON Schema of its problems.'),
});
export type ListedEnvironment = z.infer<typeof listedSchema>;

export const environmentsReplySchema = z.object({ environments: z.array(listedSchema) });
export type EnvironmentsReply = z.infer<typeof environmentsReplySchema>;

export const servingReplySchema = servingSchema
  .loose()
  .extend({ attached: z.boolean().describe('Whether the Worker has a model to ask.') });
export type ServingReply = z.infer<typeof servingReplySchema>;

// A chat request as a problem. Its fields keep the form of OpenAI's chat completions, in which people have their data.
import { z } from 'zod';
import type { Tool } from '../../message.js';
import { contentSchema, responseFormatSchema, wireMessageSchema } from '../../openai/wire.js';

const MOST_TOOLS = 512;

const toolShape = z
  .looseObject({
    type: z.string(),
    function: z
      .looseObject({ name: z.string().min(1), parameters: z.record(z.string(), z.unknown()).nullish() })
      .optional(),
  })
  .refine((tool) => tool.type !== 'function' || tool.function, { path: ['function'], error: 'is required' });

/** Spares nearly every tool the schema above, which is slow for a request with twenty. */
function isPlainFunction({ type, function: declared }: Record<string, unknown>): boolean {
  const { name, parameters } = Object(declared) as Record<string, unknown>;
  const isObject = typeof parameters === 'object' && !Array.isArray(parameters);
  return type === 'function' && typeof name === 'string' && name !== '' && isObject;
}

/** Checked and not parsed, since parsing would reorder the keys that a chat template prints. */
const toolSchema = z.record(z.string(), z.unknown()).check((context) => {
  if (isPlainFunction(context.value)) return;
  for (const issue of toolShape.safeParse(context.value).error?.issues ?? []) {
    context.issues.push({ code: 'custom', input: context.value, path: issue.path, message: issue.message });
  }
}) as unknown as z.ZodType<Tool>;

export const wireReplySchema = z.looseObject({
  role: z.literal('assistant').optional(),
  content: contentSchema,
  tool_calls: z
    .array(
      z.union(
        [
          z.looseObject({ function: z.looseObject({ name: z.string() }) }),
          z.looseObject({ custom: z.looseObject({}) }),
        ],
        { error: 'must have a "function" with its "name"' },
      ),
    )
    .nullish(),
});
/** An assistant's message in OpenAI's form. */
export type WireReply = z.infer<typeof wireReplySchema>;

export const chatProblemSchema = z.object({
  env: z.literal('chat'),
  messages: z.array(wireMessageSchema).min(1),
  tools: z.array(toolSchema).max(MOST_TOOLS).nullish(),
  tool_choice: z.union([z.enum(['auto', 'none', 'required', 'any']), z.looseObject({ type: z.string() })]).nullish(),
  parallel_tool_calls: z.boolean().nullish().describe('False allows one call a reply.'),
  response_format: responseFormatSchema.nullish(),
  answer: z
    .union([z.string(), wireReplySchema], { error: "must be an assistant's message" })
    .nullish()
    .describe('The right reply. Without it, a reply is accepted or not, and is never right.'),
  rewardAccepted: z.boolean().optional().describe('Without an answer, give an accepted reply the score 1.'),
});
export type ChatProblem = z.infer<typeof chatProblemSchema>;

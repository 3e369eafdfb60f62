// What verk answers on OpenAI's routes.
import { z } from 'zod';
import type { AssistantMessage } from '../message.js';
import type { FinishReason } from '../schemas/generate.js';
import { ENDINGS } from '../schemas/rollouts.js';
import { toWire } from './messages.js';

const usageSchema = z.looseObject({ prompt_tokens: z.int(), completion_tokens: z.int(), total_tokens: z.int() });
export type Usage = z.infer<typeof usageSchema>;

const choiceSchema = z.looseObject({
  index: z.literal(0),
  message: z.looseObject({ role: z.literal('assistant'), content: z.string().nullable() }),
  finish_reason: z.string(),
});
export type Choice = z.infer<typeof choiceSchema>;

const attemptsSchema = z.array(
  z.object({
    content: z.string(),
    tool_calls: z.array(z.looseObject({})).optional(),
    feedback: z.string().optional(),
    finish_reason: z.literal('length').optional().describe('Present if it was cut off.'),
  }),
);

const passedOverSchema = z.object({
  why: z.enum(['not_accepted', 'unsure', 'failed']),
  code: z.string().optional().describe('Of the error, if it failed.'),
  attempts: attemptsSchema,
  usage: usageSchema,
});
export type PassedOver = z.infer<typeof passedOverSchema>;

const outcomeSchema = z.object({
  accepted: z.boolean(),
  checked: z.boolean().describe('False if the reply is returned as the model gave it, with no check.'),
  reason: z.enum(ENDINGS),
  attempts: attemptsSchema.describe('Those of the model that served the reply.'),
  servedBy: z.enum(['model', 'fallback']).optional().describe('Present if the Worker has a fallback.'),
  confidence: z.number().optional().describe("With a fallback: the first model's probability of its accepted reply."),
  passedOver: passedOverSchema.optional().describe('If both were asked: the loop of the one whose reply this is not.'),
  sent: z
    .array(z.looseObject({}))
    .optional()
    .describe('With `echo`: the prompt as `/v1/prompts` gives one, and then the feedback before each retry.'),
});
export type LoopOutcome = z.infer<typeof outcomeSchema>;

export const chatCompletionSchema = z.object({
  id: z.string(),
  object: z.literal('chat.completion'),
  created: z.int(),
  model: z.string(),
  choices: z.array(choiceSchema),
  usage: usageSchema.describe('Summed over all attempts.'),
  verk: outcomeSchema.optional(),
});
export type ChatCompletion = z.infer<typeof chatCompletionSchema>;

export const modelSchema = z.object({
  id: z.string(),
  object: z.literal('model'),
  created: z.int(),
  owned_by: z.string(),
});
export const modelListSchema = z.object({ object: z.literal('list'), data: z.array(modelSchema) });
export type Model = z.infer<typeof modelSchema>;

export const modelNamed = (id: string, owner: string): Model => ({ id, object: 'model', created: 0, owned_by: owner });

export const usageOf = (prompt = 0, completion = 0): Usage => ({
  prompt_tokens: prompt,
  completion_tokens: completion,
  total_tokens: prompt + completion,
});

/** The reply of a model that verk runs itself. */
export function choiceWith(reply: AssistantMessage, finishReason: FinishReason): Choice {
  const { content, toolCalls } = reply;
  return {
    index: 0,
    message: { ...toWire(reply), role: 'assistant', content: toolCalls && content === '' ? null : content },
    finish_reason: toolCalls && finishReason === 'stop' ? 'tool_calls' : finishReason,
  };
}

export function chatCompletion(model: string, choice: Choice, usage: Usage, verk?: LoopOutcome): ChatCompletion {
  const id = `chatcmpl-${crypto.randomUUID()}`;
  const created = Math.floor(Date.now() / 1000);
  // OpenAI's specification requires `logprobs` and `refusal`.
  const choices = [{ logprobs: null, ...choice, message: { refusal: null, ...choice.message } }];
  return { id, object: 'chat.completion', created, model, choices, usage, verk };
}

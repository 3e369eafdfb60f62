// The protocol between the relay and the learner: one `/v1/generate` call for each round of attempts.
import { z } from 'zod';
import type { Message, Tool } from '../message.js';
import { errorBodySchema, seedSchema } from './common.js';
import { numbersSchema, tokensSchema } from './number-lists.js';

/** The cap on a chat attempt when the caller sets none. */
export const DEFAULT_MAX_TOKENS = 512;

/** What a retry sees of the attempts before it. */
export const HISTORIES = ['all', 'no-reasoning', 'last'] as const;
export type History = (typeof HISTORIES)[number];

export const samplingSchema = z.strictObject({
  temperature: z.number().min(0).max(100).default(1).describe('0 is greedy.'),
  topP: z.number().gt(0).max(1).default(1).describe('1 is off.'),
  topK: z.int().min(0).default(0).describe('0 is off.'),
  maxTokens: z
    .int()
    .min(1)
    .optional()
    .describe(`Cap on one attempt. Default: the task's for a token policy, ${DEFAULT_MAX_TOKENS} for chat.`),
});
export type Sampling = z.infer<typeof samplingSchema>;

/** A `Message` of text alone, as tasks write them. */
export const messageSchema = z.object({ role: z.enum(['system', 'user', 'assistant']), content: z.string() });
export type ChatMessage = z.infer<typeof messageSchema>;

export const earlierMessagesSchema = z
  .array(messageSchema)
  .nullish()
  .describe('The chat that comes before the question.');

const anyObject = z.record(z.string(), z.unknown());
const original = anyObject.optional().describe('As it came, if it has parts that verk does not read, such as images.');

export const assistantMessageSchema = z.object({
  role: z.literal('assistant'),
  content: z.string(),
  toolCalls: z.array(z.object({ id: z.string(), name: z.string(), arguments: z.string() })).optional(),
  refusal: z.string().optional(),
});

/** Any `Message`. */
export const anyMessageSchema = z.discriminatedUnion('role', [
  z.object({ role: z.enum(['system', 'user']), content: z.string(), original }),
  assistantMessageSchema.extend({ original }),
  z.object({ role: z.literal('tool'), toolCallId: z.string(), content: z.string(), original }),
]);

/** Unlike an object's schema, a record's keeps the order of the keys. */
const toolSchema = anyObject as unknown as z.ZodType<Tool, Tool>;

/** What the environment says, in each format that it has. A policy reads the one that it understands. */
export const turnSchema = z.object({
  // Typed as text alone, which programs rely on and only a chat with tools exceeds. `Turn` has the whole type.
  messages: (z.array(anyMessageSchema) as unknown as z.ZodType<ChatMessage[], ChatMessage[]>).optional(),
  tools: z.array(toolSchema).optional().describe("Those that a prompt offers, in the form of OpenAI's chat API."),
  toolChoice: z.union([z.string(), anyObject]).optional().describe("A chat's `tool_choice`."),
  responseFormat: anyObject.optional().describe("A chat's `response_format`."),
  tokens: tokensSchema.optional(),
  gloss: z.string().optional().describe('With `pictures`: what the tokens mean, for a person.'),
});
export type Turn = Omit<z.infer<typeof turnSchema>, 'messages'> & { messages?: Message[] };

export const finishReasonSchema = z.enum(['stop', 'length']);
export type FinishReason = z.infer<typeof finishReasonSchema>;

const completionSchema = z.object({
  tokens: tokensSchema,
  logProbs: numbersSchema.optional(),
  text: z.string().optional(),
  /** Present if it calls tools. `text` is then the rest of what it says. */
  message: assistantMessageSchema.optional(),
  finishReason: finishReasonSchema,
  /** The tokens that the model read before it. */
  promptTokens: z.number().optional(),
});

const pastAttemptSchema = completionSchema
  .pick({ tokens: true, text: true, message: true })
  .extend({ feedback: turnSchema });

export const tokenRulesSchema = z.object({
  /** Whose tokens these are. An older Worker sends neither. */
  env: z.string().optional(),
  layout: z.string().optional(),
  vocabularySize: z.int(),
  stopTokens: tokensSchema,
  maxTokens: z.int().min(1),
});
export type TokenRules = z.infer<typeof tokenRulesSchema>;

const promptGroupSchema = z.object({
  prompt: turnSchema,
  tokenRules: tokenRulesSchema.optional(),
  historyMode: z.enum(HISTORIES).optional(),
  samples: z.array(z.object({ seed: seedSchema, history: z.array(pastAttemptSchema) })),
});

export const generateRequestSchema = z.object({
  policyVersion: z.int().min(0).optional(),
  sampling: samplingSchema.prefault({}),
  groups: z.array(promptGroupSchema),
});
export type GenerateRequest = z.infer<typeof generateRequestSchema>;

export const generateReplySchema = z.object({
  policyVersion: z.int(),
  /** Groups -> samples, in the order asked. */
  completions: z.array(z.array(z.union([errorBodySchema, completionSchema]))),
});
export type GenerateReply = z.infer<typeof generateReplySchema>;

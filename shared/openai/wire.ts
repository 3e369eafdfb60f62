// OpenAI's chat API as verk takes it from a caller, on the Worker and on `verk sampler` alike.
import { z } from 'zod';
import { VerkError } from '../errors.js';
import { isInJsonProblem, type KeepsDigits } from '../http/read-body.js';
import { stringifyWithDigits } from '../json-numbers.js';
import { deriveSeed } from '../random.js';
import { HISTORIES, type Sampling } from '../schemas/generate.js';

const partSchema = z.looseObject({ type: z.string(), text: z.string().optional() });
export const contentSchema = z.union([z.string(), z.array(partSchema)]).nullish();

export const wireMessageSchema = z.looseObject({
  role: z.enum(['system', 'developer', 'user', 'assistant', 'tool', 'function']),
  content: contentSchema,
});
/** Unlike a task's `ChatMessage`, it may hold images and tool calls. */
export type WireMessage = z.infer<typeof wireMessageSchema>;

export const responseFormatSchema = z.looseObject({
  type: z.string(),
  json_schema: z.looseObject({ schema: z.record(z.string(), z.unknown()).nullish() }).optional(),
});

const loopSchema = z.strictObject({
  problem: z.record(z.string(), z.unknown()).nullish().describe('What the attempts are checked against.'),
  maxAttempts: z.int().min(1).nullish().describe("K. Default: the served run's, or else 3."),
  history: z.enum(HISTORIES).nullish().describe('What a retry sees of earlier attempts.'),
  echo: z.boolean().nullish().describe('Have the reply say what the model was sent, as `verk.sent`.'),
});

export const chatRequestSchema = z.looseObject({
  model: z.string().min(1).describe("One of the Worker's tasks, or else a model of the upstream."),
  messages: z.array(wireMessageSchema),
  temperature: z.number().min(0).max(100).nullish(),
  top_p: z.number().min(0).max(1).nullish(),
  top_k: z.int().nullish(),
  max_tokens: z.int().min(1).nullish(),
  max_completion_tokens: z.int().min(1).nullish(),
  seed: z.union([z.number(), z.strictObject({ $int: z.string().regex(/^-?[1-9]\d*$/) })]).nullish(),
  stop: z.union([z.string(), z.array(z.string())]).nullish(),
  n: z.int().min(1).max(1, 'must be 1: verk returns one checked reply, so send a request for each').nullish(),
  stream: z.boolean().nullish(),
  stream_options: z.looseObject({ include_usage: z.boolean().nullish() }).nullish(),
  response_format: responseFormatSchema.nullish().describe('A reply must fit its JSON Schema.'),
  verk: loopSchema.nullish(),
});
export type ChatRequest = z.infer<typeof chatRequestSchema>;

/** A seed has 64 bits, and a schema may name a long id. */
export const chatKeepsDigits: KeepsDigits = (holder, key) =>
  isInJsonProblem(holder, key) || ('messages' in holder && (key === 'seed' || holder.model === 'json'));

/** The seed of verk's own that stands for the request's. */
export const seedOf = ({ seed }: ChatRequest): number =>
  deriveSeed(seed === undefined || seed === null ? crypto.randomUUID() : stringifyWithDigits(seed));

export const refusedField = (field: string, why: string): VerkError =>
  new VerkError('unsupported_parameter', `${field}: ${why}`, 400);

export function textOf(content: WireMessage['content'], separator = '\n'): string {
  if (!Array.isArray(content)) return content ?? '';
  return content.flatMap(({ type, text }) => (type === 'text' && text) || []).join(separator);
}

/** Many servers and chat templates know neither the role `developer` nor lists of parts, and all know these. */
export function plainMessage({ role, content, ...rest }: WireMessage): WireMessage {
  const isText =
    Array.isArray(content) && content.every((part) => part.type === 'text' && Object.keys(part).length <= 2);
  return { ...rest, role: role === 'developer' ? 'system' : role, content: isText ? textOf(content) : content };
}

/** `defaults`, under what the request sets. */
export function samplingOf<Defaults extends Partial<Sampling>>(request: ChatRequest, defaults: Defaults): Defaults {
  return {
    ...defaults,
    temperature: request.temperature ?? defaults.temperature,
    topP: request.top_p ?? defaults.topP,
    topK: typeof request.top_k === 'number' ? Math.max(request.top_k, 0) : defaults.topK,
    maxTokens: request.max_completion_tokens ?? request.max_tokens ?? defaults.maxTokens,
  };
}

/** The JSON Schema that `response_format` asks a reply to fit. */
export function schemaOf({
  response_format: format,
}: Pick<ChatRequest, 'response_format'>): Record<string, unknown> | undefined {
  if (format?.type === 'json_object') return { type: 'object' };
  if (format?.type !== 'json_schema') return undefined;
  if (format.json_schema) return format.json_schema.schema ?? {};
  throw new VerkError('invalid_request', 'response_format.json_schema: is required');
}

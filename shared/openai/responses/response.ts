// A chat completion as a response of OpenAI's Responses API.
import { z } from 'zod';
import { isRow } from '../../rows/row.js';
import { type ChatCompletion, chatCompletionSchema } from '../completion.js';
import { newId, type Turn, turnOf } from '../turn.js';
import { idCarrying } from './item-ids.js';
import type { ResponsesRequest } from './request.js';

const partSchema = z.discriminatedUnion('type', [
  z.object({
    type: z.literal('output_text'),
    text: z.string(),
    annotations: z.array(z.unknown()),
    logprobs: z.array(z.unknown()),
  }),
  z.object({ type: z.literal('refusal'), refusal: z.string() }),
]);
export type OutputPart = z.infer<typeof partSchema>;

const common = { id: z.string(), status: z.enum(['completed', 'incomplete']) };
const itemSchema = z.discriminatedUnion('type', [
  z.object({
    ...common,
    type: z.literal('reasoning'),
    summary: z.array(z.object({ type: z.literal('summary_text'), text: z.string() })),
    encrypted_content: z.string(),
  }),
  z.object({ ...common, type: z.literal('message'), role: z.literal('assistant'), content: z.array(partSchema) }),
  z.object({
    ...common,
    type: z.literal('function_call'),
    call_id: z.string(),
    name: z.string(),
    arguments: z.string(),
  }),
]);
export type OutputItem = z.infer<typeof itemSchema>;

export const responseSchema = z.looseObject({
  ...common,
  object: z.literal('response'),
  created_at: z.int(),
  model: z.string(),
  incomplete_details: z.object({ reason: z.enum(['max_output_tokens', 'content_filter']) }).nullable(),
  output: z.array(itemSchema),
  usage: z
    .looseObject({ input_tokens: z.int(), output_tokens: z.int(), total_tokens: z.int() })
    .describe('Summed over all attempts.'),
  verk: chatCompletionSchema.shape.verk,
});
export type ModelResponse = z.infer<typeof responseSchema>;

/** A response with nothing in it yet. As OpenAI's does, it repeats the request's settings. */
export function openedResponse(body: ResponsesRequest): Pick<ModelResponse, 'id' | 'object' | 'created_at' | 'model'> {
  const { tool_choice: choice, text } = body;
  const rest = {
    status: 'in_progress',
    output: [],
    error: null,
    incomplete_details: null,
    instructions: body.instructions ?? null,
    max_output_tokens: body.max_output_tokens ?? null,
    metadata: body.metadata ?? {},
    parallel_tool_calls: body.parallel_tool_calls ?? true,
    previous_response_id: null,
    reasoning: { effort: body.reasoning?.effort ?? null, summary: null },
    store: false,
    temperature: body.temperature ?? null,
    text: { ...text, format: text?.format ?? { type: 'text' } },
    tool_choice: choice && Object.keys(choice).length > 1 ? choice : (choice?.type ?? 'auto'),
    tools: body.tools ?? [],
    top_p: body.top_p ?? null,
    truncation: 'disabled',
    usage: null,
  };
  return {
    id: newId('resp'),
    object: 'response',
    created_at: Math.floor(Date.now() / 1000),
    model: body.model,
    ...rest,
  };
}

function outputOf(turn: Turn, logprobs: unknown[], { store }: ResponsesRequest): OutputItem[] {
  const { reasoning, content: text, refusal, calls } = turn;
  const status = turn.cutBy ? 'incomplete' : 'completed';
  const named = <Item extends object>(prefix: string, item: Item): Item & Pick<OutputItem, 'id' | 'status'> => ({
    id: store === false ? newId(prefix) : idCarrying(prefix, item),
    status,
    ...item,
  });
  const output: OutputItem[] = [];
  if (reasoning) {
    // A summary is the one form of reasoning that every client reads.
    const summary = [{ type: 'summary_text' as const, text: reasoning.text }];
    output.push(named('rs', { type: 'reasoning' as const, summary, encrypted_content: reasoning.signature }));
  }
  const content: OutputPart[] = [];
  if (text || (!refusal && calls.length === 0)) content.push({ type: 'output_text', text, annotations: [], logprobs });
  if (refusal) content.push({ type: 'refusal', refusal });
  if (content.length > 0) {
    const said = { type: 'message', role: 'assistant', content: text + (refusal ?? '') } as const;
    output.push({ ...named('msg', said), content });
  }
  for (const { id, ...called } of calls)
    output.push(named('fc', { type: 'function_call' as const, call_id: id, ...called }));
  return output;
}

export function responseOf(completion: ChatCompletion, body: ResponsesRequest): ModelResponse {
  const turn = turnOf(completion);
  const { cutBy, tokens } = turn;
  const { logprobs } = completion.choices[0];
  return {
    ...openedResponse(body),
    status: cutBy ? 'incomplete' : 'completed',
    incomplete_details: cutBy ? { reason: cutBy === 'length' ? 'max_output_tokens' : cutBy } : null,
    output: outputOf(turn, isRow(logprobs) && Array.isArray(logprobs.content) ? logprobs.content : [], body),
    usage: {
      input_tokens: tokens.prompt,
      input_tokens_details: { cached_tokens: tokens.cached, cache_write_tokens: 0 },
      output_tokens: tokens.completion,
      output_tokens_details: { reasoning_tokens: tokens.reasoning },
      total_tokens: tokens.prompt + tokens.completion,
    },
    verk: completion.verk,
  };
}

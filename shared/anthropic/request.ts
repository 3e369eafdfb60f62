// A request of Anthropic's Messages API, as a chat request.
import { z } from 'zod';
import { stringifyWithDigits } from '../json-numbers.js';
import { type Converted, refuseFields, takesOnly } from '../openai/adapter.js';
import { chatRequestSchema } from '../openai/wire.js';
import { messageSchema, systemSchema, transcriptOf } from './blocks.js';

const table = z.record(z.string(), z.unknown());

const toolSchema = z.discriminatedUnion(
  'type',
  [
    z.object({
      type: z.literal('custom').nullish(),
      name: z.string(),
      description: z.string().nullish(),
      input_schema: table,
      input_examples: z.array(table).nullish(),
      strict: z.boolean().nullish(),
    }),
  ],
  takesOnly('tools with an input_schema, and runs none itself'),
);

const serial = { disable_parallel_tool_use: z.boolean().nullish() };
const choiceSchema = z.discriminatedUnion('type', [
  z.object({ type: z.enum(['auto', 'any', 'none']), ...serial }),
  z.object({ type: z.literal('tool'), name: z.string(), ...serial }),
]);

const formatSchema = z.object({ type: z.literal('json_schema'), schema: table });

const { model, temperature, top_p, top_k, stream, verk } = chatRequestSchema.shape;

export const messagesRequestSchema = z.looseObject({
  model,
  max_tokens: z.int().min(1),
  messages: z.array(messageSchema),
  system: systemSchema.nullish(),
  tools: z.array(toolSchema).nullish(),
  tool_choice: choiceSchema.nullish(),
  output_config: z.strictObject({ format: formatSchema.nullish(), effort: z.string().nullish() }).nullish(),
  output_format: formatSchema.nullish().describe('The older place of output_config.format.'),
  thinking: z
    .object({
      type: z.enum(['enabled', 'adaptive', 'disabled']),
      budget_tokens: z.int().nullish(),
      display: z.string().nullish(),
    })
    .nullish(),
  stop_sequences: z.array(z.string()).nullish(),
  metadata: z.object({ user_id: z.string().nullish() }).nullish(),
  temperature,
  top_p,
  top_k,
  stream,
  verk,
});
export type MessagesRequest = z.infer<typeof messagesRequestSchema>;

const NO_STORAGE = 'verk stores nothing; send the whole conversation in messages';
const NO_COMPACTION = 'verk does not compact or edit a conversation';
const OPERATORS = "is the Worker's operator's to choose";
const REFUSED = {
  container: 'verk runs no tool itself',
  mcp_servers: 'verk runs no tool itself',
  thread: NO_STORAGE,
  resumption: NO_STORAGE,
  context_management: NO_COMPACTION,
  compaction: NO_COMPACTION,
  safeguards: 'verk has no moderation model',
  fallbacks: OPERATORS,
  inference_geo: OPERATORS,
  response_format: 'belongs to chat completions; use output_config.format',
};

/** These are converted, or bear only on Anthropic's prices and speed. All others go upstream as they are. */
const NOT_PASSED_ON = [
  ...Object.keys(REFUSED),
  ...['system', 'tools', 'tool_choice', 'output_config', 'output_format', 'thinking', 'stop_sequences', 'metadata'],
  ...['cache_control', 'service_tier', 'speed', 'diagnostics'],
];

export function callersNames({ output_config: output }: MessagesRequest): [RegExp, string][] {
  return [
    [/^stop\b/, 'stop_sequences'],
    [/^max_completion_tokens$/, 'max_tokens'],
    [/^response_format(\.json_schema)?/, output?.format ? 'output_config.format' : 'output_format'],
    [/^(tools\[\d+\])\.function\.parameters\b/, '$1.input_schema'],
    [/^(tools\[\d+\]|tool_choice)\.function\b/, '$1'],
    [/^parallel_tool_calls$/, 'tool_choice.disable_parallel_tool_use'],
    [/^reasoning_effort$/, output?.effort ? 'output_config.effort' : 'thinking'],
    [/^user$/, 'metadata.user_id'],
  ];
}

function chatTool({ name, description, input_schema, input_examples, strict }: z.infer<typeof toolSchema>): object {
  const examples = (input_examples ?? []).map((example) => `Example input: ${stringifyWithDigits(example)}`);
  const words = [description, ...examples].filter(Boolean).join('\n');
  return {
    type: 'function',
    function: { name, ...(words && { description: words }), parameters: input_schema, ...(strict && { strict }) },
  };
}

/** Servers refuse an empty list of tools, and settings for tools without any. */
function toolFields({ tools, tool_choice: choice }: MessagesRequest): object {
  const word = choice?.type === 'any' ? 'required' : choice?.type;
  const tool_choice = choice?.type === 'tool' ? { type: 'function', function: { name: choice.name } } : word;
  if (!tools?.length) return word === 'auto' || word === 'none' ? {} : { tool_choice };
  return {
    tools: tools.map(chatTool),
    tool_choice,
    ...(choice?.disable_parallel_tool_use && { parallel_tool_calls: false }),
  };
}

/** A chat has levels of effort in place of a budget of tokens. */
function effortOf({ thinking, output_config: output }: MessagesRequest): string | undefined {
  if (thinking?.type === 'disabled') return 'none';
  if (output?.effort || !thinking?.budget_tokens) return output?.effort ?? undefined;
  if (thinking.budget_tokens < 4096) return 'low';
  return thinking.budget_tokens < 16_384 ? 'medium' : 'high';
}

export function convertRequest(body: MessagesRequest): Converted {
  refuseFields(body, REFUSED);
  if (body.output_config?.format) refuseFields(body, { output_format: 'give this or output_config.format, not both' });
  const { messages, origins } = transcriptOf(body.system ?? [], body.messages);
  const schema = (body.output_config?.format ?? body.output_format)?.schema;
  const effort = effortOf(body);
  const fields = {
    ...Object.fromEntries(Object.entries(body).filter(([name]) => !NOT_PASSED_ON.includes(name))),
    messages,
    ...toolFields(body),
    ...(schema && { response_format: { type: 'json_schema', json_schema: { name: 'response', schema } } }),
    ...(body.stop_sequences?.length && { stop: body.stop_sequences }),
    ...(effort && { reasoning_effort: effort }),
    ...(body.metadata?.user_id && { user: body.metadata.user_id }),
  };
  return { fields, origins };
}

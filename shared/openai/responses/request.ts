// A request of OpenAI's Responses API, as a chat request.
import { z } from 'zod';
import { type Converted, refuseFields, takesOnly } from '../adapter.js';
import { chatRequestSchema } from '../wire.js';
import { inputSchema, transcriptOf } from './input.js';

const table = z.record(z.string(), z.unknown());
const FUNCTIONS = takesOnly('tools of the type "function", and runs none itself');

const toolSchema = z.discriminatedUnion(
  'type',
  [
    z.object({
      type: z.literal('function'),
      name: z.string(),
      description: z.string().nullish(),
      parameters: table.nullish(),
      strict: z.boolean().nullish(),
    }),
  ],
  FUNCTIONS,
);

const namedSchema = z.object({ type: z.literal('function'), name: z.string() });
const choiceSchema = z.discriminatedUnion(
  'type',
  [
    z.object({ type: z.enum(['auto', 'none', 'required']) }),
    namedSchema,
    z.object({
      type: z.literal('allowed_tools'),
      mode: z.enum(['auto', 'required']),
      tools: z.array(z.discriminatedUnion('type', [namedSchema], FUNCTIONS)),
    }),
  ],
  takesOnly('"auto", "none", "required", a function, or "allowed_tools"'),
);

const formatSchema = z.discriminatedUnion(
  'type',
  [
    z.object({ type: z.enum(['text', 'json_object']) }),
    z.object({
      type: z.literal('json_schema'),
      name: z.string().default('response'),
      description: z.string().nullish(),
      schema: table,
      strict: z.boolean().nullish(),
    }),
  ],
  takesOnly('"text", "json_object" or "json_schema"'),
);

const { model, temperature, top_p, max_tokens, stream, verk } = chatRequestSchema.shape;

export const responsesRequestSchema = z.looseObject({
  model,
  input: inputSchema.nullish().describe('Text, or a list of messages, reasoning, function calls and their outputs.'),
  instructions: z.string().nullish(),
  tools: z.array(toolSchema).nullish(),
  tool_choice: z
    .union([z.string(), table])
    .transform((given): unknown => (typeof given === 'string' ? { type: given } : given))
    .pipe(choiceSchema)
    .nullish(),
  parallel_tool_calls: z.boolean().nullish(),
  text: z.object({ format: formatSchema.nullish(), verbosity: z.string().nullish() }).nullish(),
  reasoning: z
    .object({
      effort: z.string().nullish(),
      mode: z.literal('standard', 'must be "standard", since a chat has no other').nullish(),
    })
    .nullish(),
  max_output_tokens: max_tokens,
  temperature,
  top_p,
  top_logprobs: z.int().min(0).nullish(),
  include: z.array(z.string()).nullish(),
  metadata: table.nullish(),
  store: z.boolean().nullish().describe("Nothing is stored. Unless this is false, an item's id carries the item."),
  stream,
  verk,
});
export type ResponsesRequest = z.infer<typeof responsesRequestSchema>;

const NO_STORAGE = 'verk stores nothing; send the whole conversation in input';
const REFUSED = {
  previous_response_id: NO_STORAGE,
  conversation: NO_STORAGE,
  background: 'verk stores nothing, so there would be no response to fetch later',
  prompt: 'verk stores no prompts; send the text in instructions',
  context_management: 'verk does not compact a conversation',
  moderation: 'verk has no moderation model',
  messages: 'belongs to chat completions; use input',
  response_format: 'belongs to chat completions; use text.format',
};

/** These are converted, or bear only on storage, hosted tools or the transport. All others go upstream as they are. */
const NOT_PASSED_ON = [
  ...Object.keys(REFUSED),
  ...['input', 'instructions', 'tools', 'tool_choice', 'parallel_tool_calls', 'text', 'reasoning', 'max_output_tokens'],
  ...['metadata', 'include', 'store', 'max_tool_calls', 'truncation', 'stream_options'],
];

export const CALLERS_NAMES: [RegExp, string][] = [
  [/^messages\b/, 'input'],
  [/^max_(completion_)?tokens$/, 'max_output_tokens'],
  [/^response_format(\.json_schema)?/, 'text.format'],
  [/^(tools\[\d+\]|tool_choice)\.(function|allowed_tools)\b/, '$1'],
  [/^reasoning_effort$/, 'reasoning.effort'],
  [/^verbosity$/, 'text.verbosity'],
  [/^logprobs$/, 'include'],
];

const withoutNulls = (fields: object): object =>
  Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== null));

/** Chat completions keep a thing's fields one level down, under the name of its type. */
const nested = ({ type, ...fields }: { type: string }): object => ({ type, [type]: withoutNulls(fields) });

function chatChoice(choice: ResponsesRequest['tool_choice']): unknown {
  if (choice?.type !== 'allowed_tools') return choice?.type === 'function' ? nested(choice) : choice?.type;
  return { type: choice.type, allowed_tools: { mode: choice.mode, tools: choice.tools.map(nested) } };
}

/** Servers refuse an empty list of tools, and settings for tools without any. */
function toolFields({ tools, tool_choice: choice, parallel_tool_calls }: ResponsesRequest): object {
  if (tools?.length) return { tools: tools.map(nested), tool_choice: chatChoice(choice), parallel_tool_calls };
  return choice?.type === 'auto' || choice?.type === 'none' ? {} : { tool_choice: chatChoice(choice) };
}

export function convertRequest(body: ResponsesRequest): Converted {
  refuseFields(body, REFUSED);
  const { messages, origins } = transcriptOf(body.instructions, body.input ?? []);
  const format = body.text?.format;
  const wantsLogprobs = Boolean(body.top_logprobs) || body.include?.includes('message.output_text.logprobs');
  const fields = {
    ...Object.fromEntries(Object.entries(body).filter(([name]) => !NOT_PASSED_ON.includes(name))),
    messages,
    ...toolFields(body),
    ...(format &&
      format.type !== 'text' && { response_format: format.type === 'json_schema' ? nested(format) : format }),
    ...(body.max_output_tokens && { max_tokens: body.max_output_tokens }),
    ...(body.reasoning?.effort && { reasoning_effort: body.reasoning.effort }),
    // For a check alone: OpenAI refuses a chat's `metadata` unless the chat is stored.
    ...(body.metadata && { verk_metadata: body.metadata }),
    ...(body.text?.verbosity && { verbosity: body.text.verbosity }),
    ...(wantsLogprobs ? { logprobs: true } : { top_logprobs: undefined }),
  };
  return { fields, origins };
}

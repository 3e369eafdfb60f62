// The AI SDK's calls and replies as a chat problem and its attempts, and back.
import type { AssistantMessage, Message, ToolCall } from '../message.js';
import { toWire } from '../openai/messages.js';
import type { WireMessage } from '../openai/wire.js';
import type { LoopResult } from '../rollouts/served-loop.js';
import type { CallOptions, Generated, Part, PromptMessage } from './types.js';

const textIn = (parts: Part[], separator = ''): string =>
  parts.flatMap(({ type, text = '' }) => (type === 'text' ? text : [])).join(separator);

/** A call that the provider has run itself is past checking. */
const isAppsCall = ({ type, providerExecuted }: Part): boolean => type === 'tool-call' && !providerExecuted;

function replyIn(parts: Part[], spell: (input: unknown) => string): AssistantMessage {
  const toolCalls = parts
    .filter(isAppsCall)
    .map(({ toolCallId: id = '', toolName: name = '', input }): ToolCall => ({ id, name, arguments: spell(input) }));
  return { role: 'assistant', content: textIn(parts), ...(toolCalls.length > 0 && { toolCalls }) };
}

/** The SDK reads empty arguments as an empty object, and so does this. */
export function messageOf({ content, finishReason }: Generated): AssistantMessage {
  const reply = replyIn(content, (input) => String(input).trim() || '{}');
  return finishReason?.unified === 'content-filter' ? { ...reply, refusal: '' } : reply;
}

function wireMessages({ role, content }: PromptMessage): WireMessage[] {
  const parts = typeof content === 'string' ? [{ type: 'text', text: content }] : content;
  if (role === 'assistant') return [toWire(replyIn(parts, (input) => JSON.stringify(input ?? {})))];
  if (role !== 'tool') return [{ role: role === 'system' ? role : 'user', content: textIn(parts, '\n') }];
  return parts.flatMap(({ toolCallId = '', output }) => {
    const { value = output?.reason ?? output?.type } = output ?? {};
    const content = typeof value === 'string' ? value : JSON.stringify(value);
    return output ? toWire({ role, toolCallId, content }) : [];
  });
}

/** Files are left out of its messages. The model still gets them, since it is sent the SDK's own prompt. */
export function problemOf({ prompt, tools, toolChoice, responseFormat }: CallOptions): Record<string, unknown> {
  const { type: choice, toolName } = toolChoice ?? {};
  const { schema } = responseFormat ?? {};
  return {
    messages: prompt.flatMap(wireMessages),
    tools: tools?.map(({ type, name, description, inputSchema: parameters }) =>
      type === 'function'
        ? { type, function: { name, description, parameters } }
        : { type: 'custom', custom: { name } },
    ),
    // A provider's own tool meets the choice without a call for the app.
    ...(tools?.length &&
      tools.every(({ type }) => type === 'function') && {
        tool_choice: choice === 'tool' ? { type: 'function', function: { name: toolName } } : choice,
      }),
    ...(responseFormat?.type === 'json' && { response_format: { type: 'json_schema', json_schema: { schema } } }),
  };
}

/** A failed attempt keeps its reasoning and its signatures, without which some providers refuse its calls. */
function attemptMessage({ content }: Generated, shown: AssistantMessage): PromptMessage {
  const calls = [...(shown.toolCalls ?? [])];
  const parts = content.flatMap((part): Part[] => {
    const { type, text, providerMetadata: providerOptions } = part;
    if (type === 'reasoning' || (type === 'text' && text?.trim())) return [{ type, text, providerOptions }];
    const call = isAppsCall(part) && calls.shift();
    return call
      ? [{ type, toolCallId: call.id, toolName: call.name, input: JSON.parse(call.arguments), providerOptions }]
      : [];
  });
  const isSilent = parts.every(({ type }) => type === 'reasoning');
  return { role: 'assistant', content: isSilent ? [...parts, { type: 'text', text: shown.content }] : parts };
}

/** `history` is the failed attempts with their feedback, and `attempts` the same attempts as the model gave them. */
export function promptHistory(history: Message[], attempts: Generated[]): PromptMessage[] {
  const starts = history.flatMap(({ role }, index) => (role === 'assistant' ? index : []));
  return starts.flatMap((start, attempt) => {
    const [shown, ...feedback] = history.slice(start, starts[attempt + 1]) as [AssistantMessage, ...Message[]];
    const parts = feedback.map(({ content }, index): Part => {
      const call = shown.toolCalls?.[index];
      if (!call) return { type: 'text', text: content };
      return {
        type: 'tool-result',
        toolCallId: call.id,
        toolName: call.name,
        output: { type: 'error-text', value: content },
      };
    });
    return [attemptMessage(attempts[attempt], shown), { role: shown.toolCalls ? 'tool' : 'user', content: parts }];
  });
}

/** What a whole stream comes to. */
export function generatedBy(parts: Part[]): Generated {
  const content: Part[] = [];
  const open = new Map<string, Part>();
  for (const part of parts) {
    const [, type] = /^(text|reasoning)-(?:start|delta|end)$/.exec(part.type) ?? [];
    if (part.type === 'tool-call') content.push(part);
    if (!type) continue;
    const key = `${type} ${part.id}`;
    const whole = open.get(key) ?? { type, text: '' };
    if (!open.has(key)) content.push(whole);
    open.set(key, whole);
    whole.text += part.delta ?? '';
    whole.providerMetadata = part.providerMetadata ?? whole.providerMetadata;
  }
  return { ...parts.findLast(({ type }) => type === 'finish'), content };
}

/** The parts with `text` as their only text, as when a fence has been taken off the JSON. */
function withText(parts: Part[], text: string): Part[] {
  const said = parts.filter(({ type }) => type === 'text' || type === 'text-delta');
  if (said.map((part) => part.text ?? part.delta).join('') === text) return parts;
  const kept = parts.filter((part) => part === said[0] || !said.includes(part));
  return kept.map((part) => (part === said[0] ? { ...part, [part.type === 'text' ? 'text' : 'delta']: text } : part));
}

/** The parts of the last attempt, whole or streamed, that the app is to get. The SDK runs any call among them. */
export function returnedParts(parts: Part[], { message, accepted }: Pick<LoopResult, 'message' | 'accepted'>): Part[] {
  const refused = new Set(accepted ? [] : parts.filter(isAppsCall).map(({ toolCallId }) => toolCallId));
  const isWithheld = (part: Part): boolean => part.type.startsWith('tool-') && refused.has(part.toolCallId ?? part.id);
  return withText(
    parts.filter((part) => !isWithheld(part)),
    message.content,
  );
}

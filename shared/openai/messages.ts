// OpenAI's chat messages as verk's own, and back.
import { z } from 'zod';
import { stringifyWithDigits } from '../json-numbers.js';
import type { AssistantMessage, Message, ToolCall } from '../message.js';
import { plainMessage, textOf, type WireMessage } from './wire.js';

const text = z.string().catch('');
/** Ollama's own API, and data sets for transformers, have the arguments as an object. */
const argumentsSchema = z
  .union([z.string(), z.record(z.string(), z.unknown()).transform(stringifyWithDigits)])
  .catch('');
const functionSchema = z.object({ name: text, arguments: argumentsSchema }).catch({ name: '', arguments: '' });
const callSchema = z
  .object({
    id: text,
    function: functionSchema,
    custom: z.object({ name: text, input: text }).optional().catch(undefined),
  })
  .catch({ id: '', function: functionSchema.parse({}) });

/** `function_call` is the older form, which has no id. Feedback needs one. */
function toolCallsOf({ tool_calls: calls, function_call: call }: Partial<WireMessage>): ToolCall[] | undefined {
  const listed: unknown[] = Array.isArray(calls) && calls.length > 0 ? calls : call ? [{ function: call }] : [];
  const parsed = listed.map((each, index): ToolCall => {
    const { id, function: called, custom } = callSchema.parse(each);
    return { id: id || `call_${index}`, ...(custom ? { name: custom.name, arguments: custom.input } : called) };
  });
  return parsed.length > 0 ? parsed : undefined;
}

export function replyFromWire(wire: Partial<WireMessage>): AssistantMessage {
  const toolCalls = toolCallsOf(wire);
  return {
    role: 'assistant',
    content: textOf(wire.content, ''),
    ...(toolCalls && { toolCalls }),
    ...(Boolean(wire.refusal) && { refusal: String(wire.refusal) }),
  };
}

export function fromWire(given: WireMessage): Message {
  const original = plainMessage(given);
  const content = textOf(original.content);
  const isPlain = typeof original.content === 'string' && Object.keys(original).length === 2;
  const kept = isPlain ? {} : { original };
  if (original.role === 'assistant') return { ...replyFromWire(original), ...kept };
  if (original.role === 'system' || original.role === 'user') return { role: original.role, content, ...kept };
  return { role: 'tool', toolCallId: String(original.tool_call_id ?? ''), content, original };
}

export const callToWire = ({ id, ...called }: ToolCall): Record<string, unknown> => ({
  id,
  type: 'function',
  function: called,
});

export function toWire(message: Message): WireMessage {
  const { role, content, original } = message;
  if (original) return original as WireMessage;
  if (message.role === 'tool') return { role, tool_call_id: message.toolCallId, content };
  const calls = message.role === 'assistant' ? message.toolCalls : undefined;
  const listed = calls?.map(callToWire);
  return listed ? { role, content: content || null, tool_calls: listed } : { role, content };
}

/** The message with other text. Its images and further fields stay. */
export function reworded(message: Message, content: string): Message {
  if (content === message.content) return message;
  const wire = message.original as WireMessage | undefined;
  if (!wire) return { ...message, content };
  const others = Array.isArray(wire.content) ? wire.content.filter(({ type }) => type !== 'text') : [];
  const parts = others.length > 0 ? [...others, { type: 'text', text: content }] : content;
  return { ...message, content, original: { ...wire, content: parts } };
}

/** Some servers refuse a history whose calls lack the reasoning or the signatures that they sent with them. */
export function withServersFields(shown: WireMessage, sent: Partial<WireMessage>): WireMessage {
  const { reasoning_content, reasoning_details, tool_calls: given } = sent;
  const calls = (shown.tool_calls as { id: string }[]).map((call, position) => {
    const { index, ...own } = Object(Array.isArray(given) ? given[position] : undefined) as Record<string, unknown>;
    return own.custom ? { ...own, id: call.id } : { ...own, ...call };
  });
  return {
    ...shown,
    tool_calls: calls,
    reasoning_content: reasoning_content ?? undefined,
    reasoning_details: reasoning_details ?? undefined,
  };
}

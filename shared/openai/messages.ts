// OpenAI's chat messages as verk's own, and back.
import { z } from 'zod';
import type { AssistantMessage, Message, ToolCall } from '../message.js';
import { plainMessage, textOf, type WireMessage } from './wire.js';

const text = z.string().catch('');
const functionSchema = z.object({ name: text, arguments: text }).catch({ name: '', arguments: '' });
const callSchema = z
  .object({ id: text, function: functionSchema })
  .catch({ id: '', function: functionSchema.parse({}) });

/** `function_call` is the older form, which has no id. */
function toolCallsOf({ tool_calls: calls, function_call: call }: Partial<WireMessage>): ToolCall[] | undefined {
  const listed: unknown[] = Array.isArray(calls) && calls.length > 0 ? calls : call ? [{ function: call }] : [];
  const parsed = listed.map((each) => callSchema.parse(each));
  return parsed.length > 0 ? parsed.map(({ id, function: called }) => ({ id, ...called })) : undefined;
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

export function toWire(message: Message): WireMessage {
  const { role, content, original } = message;
  if (original) return original as WireMessage;
  if (message.role === 'tool') return { role, tool_call_id: message.toolCallId, content };
  const calls = message.role === 'assistant' ? message.toolCalls : undefined;
  const listed = calls?.map(({ id, ...called }) => ({ id, type: 'function', function: called }));
  return { role, content, ...(listed && { tool_calls: listed }) };
}

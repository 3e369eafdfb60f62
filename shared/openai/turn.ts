// A chat completion taken apart, for the APIs that list a turn's reasoning, text and calls one by one.
import { z } from 'zod';
import type { AssistantMessage, ToolCall } from '../message.js';
import type { ChatCompletion } from './completion.js';
import { replyFromWire } from './messages.js';

/** Servers differ in the name, and a strict one takes back only its own. */
export const REASONING_FIELDS = ['reasoning_content', 'reasoning'];

/** Clients hand a signature back untouched, so it can say under which name the reasoning came. */
export const signatureOf = (field: string): string => `verk:${field}`;

const count = z.number().catch(0);
const detailsSchema = z
  .object({ cached_tokens: count, reasoning_tokens: count })
  .catch({ cached_tokens: 0, reasoning_tokens: 0 });

export interface Turn extends Pick<AssistantMessage, 'content' | 'refusal'> {
  reasoning?: { text: string; signature: string };
  calls: ToolCall[];
  /** Why the turn was cut short, if it was. */
  cutBy?: 'length' | 'content_filter';
  /** `prompt` includes `cached`, and `completion` includes `reasoning`. */
  tokens: { prompt: number; cached: number; completion: number; reasoning: number };
}

export const newId = (prefix: string): string => `${prefix}_${crypto.randomUUID().replaceAll('-', '')}`;

export function turnOf({ choices: [{ message, finish_reason: ending }], usage }: ChatCompletion): Turn {
  const { content, refusal, toolCalls = [] } = replyFromWire(message);
  const field = REASONING_FIELDS.find((name) => typeof message[name] === 'string' && message[name] !== '');
  return {
    content,
    refusal,
    reasoning: field ? { text: String(message[field]), signature: signatureOf(field) } : undefined,
    calls: toolCalls.map((call) => ({ ...call, id: call.id || newId('call') })),
    cutBy: ending === 'length' || ending === 'content_filter' ? ending : undefined,
    tokens: {
      prompt: usage.prompt_tokens,
      cached: detailsSchema.parse(usage.prompt_tokens_details).cached_tokens,
      completion: usage.completion_tokens,
      reasoning: detailsSchema.parse(usage.completion_tokens_details).reasoning_tokens,
    },
  };
}

// What a model that verk runs itself can do of OpenAI's API. The rest is refused by name, never dropped.
import type { ChatMessage } from '../schemas/generate.js';
import { type ChatRequest, plainMessage, refusedField, textOf } from './wire.js';

const UNSUPPORTED = [
  ...['tools', 'functions', 'logprobs', 'top_logprobs', 'logit_bias', 'frequency_penalty', 'presence_penalty', 'min_p'],
  ...['audio', 'prediction', 'reasoning_effort', 'web_search_options', 'chat_template_kwargs'],
];
const CANNOT = "verk's own sampler cannot do this; serve the export with vLLM, and give that as the upstream";

/** Clients send 0, false, null and empty lists for what they leave off. */
const isSet = (value: unknown): boolean =>
  typeof value === 'object' && value !== null ? Object.keys(value).length > 0 : Boolean(value);

export function checkOwnModelFields(request: ChatRequest, alsoUnsupported: string[] = []): void {
  const field = [...UNSUPPORTED, ...alsoUnsupported].find((name) => isSet(request[name]));
  if (field) throw refusedField(field, CANNOT);
  if ((request.repetition_penalty ?? 1) !== 1) throw refusedField('repetition_penalty', CANNOT);
  if (request.top_p === 0)
    throw refusedField('top_p', 'must be above 0; for the likeliest token, set temperature to 0');
}

export function textMessages({ messages }: ChatRequest): ChatMessage[] {
  return messages.map(plainMessage).map(({ role, content, tool_calls: calls }, index) => {
    const isText = !Array.isArray(content) || content.every(({ type }) => type === 'text');
    const isSpoken = role === 'system' || role === 'user' || role === 'assistant';
    if (isText && isSpoken && !isSet(calls)) return { role, content: textOf(content) };
    throw refusedField(`messages[${index}]`, "verk's own sampler reads text alone, and knows no tools");
  });
}

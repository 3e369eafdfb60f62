// What a model that verk runs itself can do of OpenAI's API. The rest is refused by name, never dropped.
import type { Turn } from '../schemas/generate.js';
import { type ChatRequest, refusedField, type WireMessage } from './wire.js';

const UNSUPPORTED = [
  ...['functions', 'logprobs', 'top_logprobs', 'logit_bias', 'frequency_penalty', 'presence_penalty', 'min_p'],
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

/** Throws for a part of a prompt that such a model could not be shown. */
export function checkOwnModelPrompt({ messages = [], tools = [] }: Turn): void {
  for (const [index, { original }] of messages.entries()) {
    const { content } = (original ?? {}) as Partial<WireMessage>;
    const other = Array.isArray(content) ? content.find(({ type }) => type !== 'text') : undefined;
    if (other) {
      throw refusedField(
        `messages[${index}]`,
        `verk's own sampler reads text alone, not ${String(other.type).slice(0, 40)}`,
      );
    }
  }
  const index = tools.findIndex((tool) => tool.type !== 'function' || typeof tool.function?.name !== 'string');
  if (index >= 0) throw refusedField(`tools[${index}]`, "verk's own sampler calls only functions, each with a name");
}

import { VerkError } from '../../../shared/errors.js';
import { stringifyWithDigits } from '../../../shared/json-numbers.js';
import { checkOwnModelPrompt } from '../../../shared/openai/own-model.js';
import type { Turn } from '../../../shared/schemas/generate.js';
import type { Codec } from './codec.js';
import { type Call, readReply } from './tool-forms/form.js';
import { hermes, hermesText } from './tool-forms/hermes.js';

/** After the 256 bytes: the token that asks for an attempt, and the one that ends it. */
const ASK = 256;
const END = 257;

export const BYTE_RULES = { vocabularySize: 258, maxTokens: 16 };

const bytesOf = (text: string): number[] => [...new TextEncoder().encode(text)];

const withCalls = (text: string, calls: readonly Call[] = []): string => text + calls.map(hermesText).join('');

function asked({ messages, tools = [] }: Turn): number[] {
  if (!messages) throw new VerkError('wrong_policy', 'this policy reads text, but the problem has none');
  checkOwnModelPrompt({ messages, tools });
  const lines = [
    ...tools.map((tool) => stringifyWithDigits(tool.function)),
    ...messages.map((message) => withCalls(message.content, 'toolCalls' in message ? message.toolCalls : [])),
  ];
  return [...bytesOf(lines.join('\n')), ASK];
}

/** For a small model from scratch that reads and writes text, a byte a token. It can try out any task without a download. */
export const byteCodec: Codec = {
  encodePrompt: asked,
  encodeFeedback: (_prompt, { tokens, feedback }) => [...(tokens.at(-1) === END ? [] : [END]), ...asked(feedback)],
  encodeAttempt: (_prompt, text, calls) => [...bytesOf(withCalls(text, calls)), END],
  decode: (tokens) => new TextDecoder().decode(Uint8Array.from(tokens.filter((token) => token < ASK))),
  readCalls: ({ tools = [] }, text) => readReply(text, hermes, tools),
  stopping: () => ({ stopTokens: [END], maxTokens: BYTE_RULES.maxTokens }),
};

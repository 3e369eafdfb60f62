import { VerkError } from '../../../shared/errors.js';
import type { Turn } from '../../../shared/schemas/generate.js';
import type { Codec } from './codec.js';

/** After the 256 bytes: the token that asks for an attempt, and the one that ends it. */
const ASK = 256;
const END = 257;

export const BYTE_RULES = { vocabularySize: 258, maxTokens: 16 };

const bytesOf = (text: string): number[] => [...new TextEncoder().encode(text)];

function asked({ messages }: Turn): number[] {
  if (!messages) throw new VerkError('wrong_policy', 'this policy reads text, but the problem has none');
  return [...bytesOf(messages.map(({ content }) => content).join('\n')), ASK];
}

/** For a small model from scratch that reads and writes text, a byte a token. It can try out any task without a download. */
export const byteCodec: Codec = {
  encodePrompt: asked,
  encodeFeedback: (_prompt, { tokens, feedback }) => [...(tokens.at(-1) === END ? [] : [END]), ...asked(feedback)],
  encodeAttempt: (_prompt, text) => [...bytesOf(text), END],
  decode: (tokens) => new TextDecoder().decode(Uint8Array.from(tokens.filter((token) => token < ASK))),
  stopping: () => ({ stopTokens: [END], maxTokens: BYTE_RULES.maxTokens }),
};

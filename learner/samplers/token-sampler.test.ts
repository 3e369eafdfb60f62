import { expect, test } from 'vitest';
import { tokenCodec } from '../model/codecs/codec.js';
import { sglang } from './engines/sglang.js';
import { tokenSampler } from './token-sampler.js';

test.each([
  [90, 8],
  [93, 5],
  [94, 'context_too_long'],
])("in SGLang's context of 100, a prompt of %d tokens gets %s", async (length, expected) => {
  const sample = async (requests) =>
    requests.map(({ maxTokens }) => ({ tokens: Array(maxTokens).fill(0), finishReason: 'length' }));
  const options = { vocabularySize: 2, contextTokens: 100 };
  const sampler = tokenSampler({ sample, reservedTokens: sglang.reservedTokens }, tokenCodec(2), options);
  const request = {
    prompt: { tokens: Array(length).fill(1) },
    tokenRules: { vocabularySize: 2, stopTokens: [1], maxTokens: 50 },
    seed: 0,
    history: [],
  };
  const [reply] = await sampler.sample([request], {});
  expect(reply.error?.code ?? reply.tokens.length).toBe(expected);
});

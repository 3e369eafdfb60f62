import { expect, test } from 'vitest';
import { tokenCodec } from '../model/codecs/codec.js';
import { sglang } from './engines/sglang.js';
import { policyResponder } from './token-sampler.js';

test.each([
  [90, 8],
  [93, 5],
  [94, 'context_too_long'],
])("in SGLang's context of 100, a prompt of %d tokens gets %s", async (length, expected) => {
  const sample = async (requests) =>
    requests.map(({ maxTokens }) => ({ tokens: Array(maxTokens).fill(0), finishReason: 'length' }));
  const respond = policyResponder(
    { sample, reservedTokens: sglang.reservedTokens },
    tokenCodec(2),
    { vocabularySize: 2 },
    { contextTokens: 100 },
  );
  const group = {
    prompt: { tokens: Array(length).fill(1) },
    tokenRules: { vocabularySize: 2, stopTokens: [1], maxTokens: 50 },
    samples: [{ seed: 0, history: [] }],
  };
  const [[reply]] = await respond({ groups: [group], sampling: {} });
  expect(reply.error?.code ?? reply.tokens.length).toBe(expected);
});

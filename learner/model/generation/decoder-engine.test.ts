import * as tf from '@tensorflow/tfjs-core';
import { describe, expect, test } from 'vitest';
import { range } from '../../../shared/arrays.js';
import { useTestBackend } from '../../../test/support/backend.js';
import {
  FULL,
  largestGap,
  naiveCopy,
  naiveScores,
  onThisBackend,
  PLAIN,
  testDecoder,
} from '../../../test/support/naive-decoder.js';
import { scoreSequences } from '../decoder/log-probs.js';
import { DecoderEngine } from './decoder-engine.js';
import { PREFILL_CHUNK } from './tree-sampler.js';

useTestBackend();

const LIMITS = { batchSamples: 64, batchTokens: 4096 };
const SAMPLING = { temperature: 0.8, topK: 0, topP: 1 };
const CONTEXTS = [[1], [1, 2, 3], [1, 2, 4, 5, 6], [7, 7]];
const REQUESTS = range(24).map((seed) => ({
  context: CONTEXTS[seed % 4],
  seed,
  stopTokens: [0, 3, 8],
  maxTokens: 4 + (seed % 5),
}));

const asSequence = ({ context }, { tokens }) => ({
  tokens: [...context, ...tokens],
  scored: tokens.map((_, at) => context.length + at),
});

describe.each(
  onThisBackend([
    ['host', PLAIN, false],
    ['host', FULL, true],
    ['device', PLAIN, false],
    ['device', FULL, true],
  ]),
)('%s attention, model %#', (kernels, config, lora) => {
  test('decoding with the KV cache gives the log-probs of the naive decoder', async () => {
    const decoder = testDecoder(config, { kernels, lora });
    const samples = await new DecoderEngine(decoder, LIMITS).sample(REQUESTS, SAMPLING);
    const expected = samples.map((sample, i) => naiveScores(naiveCopy(decoder), asSequence(REQUESTS[i], sample), 0.8));
    expect(
      largestGap(
        samples.map((sample) => sample.logProbs),
        expected,
      ),
    ).toBeLessThan(5e-5);

    expect(new Set(samples.map((sample) => sample.finishReason))).toEqual(new Set(['stop', 'length']));
    for (const [i, { tokens, finishReason }] of samples.entries()) {
      expect(tokens.findIndex((token) => REQUESTS[i].stopTokens.includes(token))).toBe(
        finishReason === 'stop' ? tokens.length - 1 : -1,
      );
      if (finishReason === 'length') expect(tokens).toHaveLength(REQUESTS[i].maxTokens);
    }
  });

  test('batching and order change no sample', async () => {
    const decoder = testDecoder(config, { kernels, lora });
    const tokens = async (requests, limits) =>
      (await new DecoderEngine(decoder, limits).sample(requests, SAMPLING)).map((s) => s.tokens);
    const together = await tokens(REQUESTS, LIMITS);
    expect(await tokens(REQUESTS, { ...LIMITS, batchSamples: 1 })).toEqual(together);
    expect(await tokens(REQUESTS.toReversed(), { batchSamples: 7, batchTokens: 4 })).toEqual(together.toReversed());
  });

  test('a context longer than a prefill chunk', async () => {
    const decoder = testDecoder(config, { kernels, lora });
    const requests = [5, 2 * PREFILL_CHUNK + 9].map((length) => ({
      context: range(length).map((at) => (at * at) % 11),
      seed: 1,
      stopTokens: [],
      maxTokens: 3,
    }));
    const samples = await new DecoderEngine(decoder, LIMITS).sample(requests, SAMPLING);
    const { logProbs } = scoreSequences(
      decoder,
      samples.map((sample, i) => asSequence(requests[i], sample)),
      SAMPLING,
    );
    expect(
      largestGap(
        samples.map((sample) => sample.logProbs),
        logProbs,
      ),
    ).toBeLessThan(5e-5);
  });

  test('an aborted call leaves no tensor behind', async () => {
    const policy = new DecoderEngine(testDecoder(config, { kernels, lora }), LIMITS);
    await policy.sample(REQUESTS, SAMPLING);
    const before = tf.memory().numTensors;
    const controller = new AbortController();
    const call = policy.sample(REQUESTS, SAMPLING, controller.signal);
    controller.abort(new Error('gone'));
    await expect(call).rejects.toThrow('gone');
    expect(tf.memory().numTensors).toBe(before);
  });
});

test('under a uniform model the 16 samples of a group differ at their first token', async () => {
  const decoder = testDecoder(PLAIN);
  decoder.head.assign(tf.zerosLike(decoder.head.value));
  const requests = range(16).map((seed) => ({ context: [1, 2], seed, stopTokens: [], maxTokens: 1 }));
  const samples = await new DecoderEngine(decoder, LIMITS).sample(requests, SAMPLING);
  // 16 fair samples from 11 tokens show at most 4 of them about 3 times in 100,000.
  expect(new Set(samples.map(({ tokens }) => tokens[0])).size).toBeGreaterThan(4);
});

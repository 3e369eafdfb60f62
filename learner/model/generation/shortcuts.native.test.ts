// The quicker ways to sample on the native backend, held to the plain one.
import { expect, onTestFinished, test, vi } from 'vitest';
import { range } from '../../../shared/arrays.js';
import { useTestBackend } from '../../../test/support/backend.js';
import { countTokens } from '../../../test/support/count-tokens.js';
import { FULL, largestGap, testDecoder } from '../../../test/support/naive-decoder.js';
import { tinyModel } from '../../trainers/tfjs/smoke-test.js';
import { scoreSequences } from '../decoder/log-probs.js';
import { DecoderEngine } from './decoder-engine.js';

useTestBackend();

const LIMITS = { batchSamples: 8, batchTokens: 4096 };
const WARM = { temperature: 0.8, topK: 0, topP: 1 };

function expectSame([actual], [expected]) {
  expect(actual).toMatchObject({ tokens: expected.tokens, finishReason: expected.finishReason });
  expect(largestGap(actual.logProbs, expected.logProbs)).toBeLessThan(1e-3);
}

test.each([WARM, { temperature: 1.2, topK: 4, topP: 0.9 }])(
  'a draft saves steps and changes no token at %j',
  async (sampling) => {
    const decoder = testDecoder(FULL, { kernels: 'device', lora: true });
    const plain = new DecoderEngine(decoder, LIMITS);
    const engine = new DecoderEngine(decoder, { ...LIMITS, shortcuts: true, cacheBytes: 1e7 });
    const request = { context: [1, 2, 3], seed: 5, stopTokens: [], maxTokens: 40 };
    const expected = await plain.sample([request], sampling);
    const [{ tokens }] = expected;
    const counted = countTokens();
    const stepsWith = async (draft) => {
      counted.passes = 0;
      expectSame(await engine.sample([{ ...request, draft }], sampling), expected);
      return counted.passes;
    };
    // The first also reads the context.
    expect(await stepsWith(tokens)).toBe(1 + 40 / 8);
    expect(await stepsWith(tokens.toSpliced(11, 2, (tokens[11] + 1) % 11))).toBeLessThan(20);
    await stepsWith(tokens.map((token) => (token + 1) % 11));

    // A stop token inside a guess ends the sample, and what the guess wrote beyond it is not kept.
    const stopping = { ...request, stopTokens: [tokens[4]], draft: tokens };
    engine.forget();
    const stopped = await engine.sample([stopping], sampling);
    expectSame(stopped, await plain.sample([stopping], sampling));
    const retry = [{ ...request, context: [...request.context, ...stopped[0].tokens, 7, 7] }];
    expectSame(await engine.sample(retry, sampling), await plain.sample(retry, sampling));
  },
);

test('in bfloat16, a retry with a cached context and a draft has the log-probs of a whole pass', async () => {
  const decoder = tinyModel('bfloat16', FULL);
  const engine = new DecoderEngine(decoder, { ...LIMITS, shortcuts: true, cacheBytes: 1e7 });
  const first = { context: range(50).map((at) => (at * at) % 11), seed: 1, stopTokens: [], maxTokens: 12 };
  const [{ tokens: draft }] = await engine.sample([first], WARM);
  const context = [...first.context, ...draft, 4, 5];
  const [{ tokens, logProbs }] = await engine.sample([{ ...first, context, draft }], WARM);
  const sequence = { tokens: [...context, ...tokens], scored: tokens.map((_, at) => context.length + at) };
  expect(largestGap([logProbs], scoreSequences(decoder, [sequence], WARM).logProbs)).toBeLessThan(0.05);
});

test('the tuned products of one row, a few rows and a prefill give what the plain ones do', async () => {
  vi.stubEnv('TF_NUM_INTRAOP_THREADS', '3');
  onTestFinished(() => void vi.unstubAllEnvs());
  // Weights that are large enough to be tuned, and are cut in three or in two.
  const decoder = testDecoder({ ...FULL, layers: 1, width: 256, mlpWidth: 384 }, { kernels: 'device' });
  for (const count of [1, 5]) {
    const requests = range(count).map((seed) => ({
      context: range(90).map((at) => (at * at + seed) % 11),
      seed,
      stopTokens: [],
      maxTokens: 6,
    }));
    const expected = await new DecoderEngine(decoder, LIMITS).sample(requests, WARM);
    const actual = await new DecoderEngine(decoder, { ...LIMITS, shortcuts: true }).sample(requests, WARM);
    for (const row of range(count)) expectSame([actual[row]], [expected[row]]);
  }
});

// What the trainer keeps from sampling, and when it lets that go.
import { describe, expect, onTestFinished, test } from 'vitest';
import { range } from '../../../shared/arrays.js';
import { useTestBackend } from '../../../test/support/backend.js';
import { countTokens } from '../../../test/support/count-tokens.js';
import { FULL, largestGap, onThisBackend, testDecoder } from '../../../test/support/naive-decoder.js';
import { tokenCodec } from '../../model/codecs/codec.js';
import { resolveConfig } from '../../runs/config/settle.js';
import { TfjsTrainer } from './trainer.js';

useTestBackend();

const SAMPLING = { temperature: 0.7, topK: 0, topP: 1, maxTokens: 4 };
const ADAMW = { learningRate: 0.05, betas: [0.9, 0.95], weightDecay: 0, maxGradientNorm: 1 };
const promptOf = (n) => [...range(60).map((at) => (at * at) % 11), n % 3, 5];
const REQUESTS = range(6).map((seed) => ({
  prompt: { tokens: promptOf(seed) },
  tokenRules: { vocabularySize: 11, stopTokens: [], maxTokens: 4 },
  history: [],
  seed,
}));
const CONTEXTS = range(3).map(promptOf);

describe.each(onThisBackend([['host'], ['device']]))('%s attention', (kernels) => {
  function open(settings = {}) {
    const config = { ...resolveConfig({ env: { name: 'markov' } }), estimator: 'al', shortcuts: true, ...settings };
    const trainer = new TfjsTrainer(testDecoder(FULL, { kernels, lora: true }), tokenCodec(11), { config });
    onTestFinished(() => trainer.close());
    return trainer;
  }
  const sample = async (trainer, requests = REQUESTS) => (await trainer.sampler(0)).sample(requests, SAMPLING);
  const states = async (trainer, contexts = CONTEXTS) =>
    (await trainer.hiddenStates.after(contexts)).map((x) => [...x]);

  test('a step does the same work, to the bit, whether or not an evaluation came before it', async () => {
    const [evaluated, resumed] = [open(), open()];
    await sample(evaluated, REQUESTS.slice(1, 3));
    const counted = countTokens();
    const step = async (trainer) => {
      counted.tokens = 0;
      return [await sample(trainer), await states(trainer), counted.tokens];
    };
    expect(await step(evaluated)).toEqual(await step(resumed));
  });

  test.each([true, undefined])(
    'a second call reads its prompts again only without shortcuts (%s)',
    async (shortcuts) => {
      const sampler = await open({ shortcuts }).sampler(0);
      await sampler.sample(REQUESTS, SAMPLING);
      const counted = countTokens();
      await sampler.sample(REQUESTS, SAMPLING);
      expect(counted.tokens > 60).toBe(!shortcuts);
    },
  );

  test('the states after sampled contexts take no pass, and others take their own', async () => {
    const trainer = open();
    const mixed = [CONTEXTS[0], [1, 2], CONTEXTS[2], [3]];
    const expected = [await states(trainer), await states(trainer, mixed)];
    await sample(trainer);
    const counted = countTokens();
    expect(largestGap(await states(trainer), expected[0])).toBeLessThan(1e-4);
    expect(counted.passes).toBe(0);
    expect(largestGap(await states(trainer, mixed), expected[1])).toBeLessThan(1e-4);
    expect(counted.tokens).toBeLessThan(20);
  });

  test('no state is taken from other weights, with overlap, or without shortcuts', async () => {
    const stepped = open();
    const trainers = [stepped, open({ overlap: true }), open({ shortcuts: undefined })];
    for (const trainer of trainers) await sample(trainer);
    await stepped.forwardBackward([{ tokens: [1, 2, 3], scored: [2] }], SAMPLING, () => -1);
    await stepped.optimStep(ADAMW);
    const counted = countTokens();
    for (const trainer of trainers) await states(trainer);
    expect(counted.passes).toBe(3);
  });
});

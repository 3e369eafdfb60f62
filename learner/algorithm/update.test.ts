import { describe, expect, test, vi } from 'vitest';
import { range } from '../../shared/arrays.js';
import { Rng } from '../../shared/random.js';
import { useTestBackend } from '../../test/support/backend.js';
import {
  FULL,
  largestGap,
  naiveCopy,
  naiveLogProbs,
  naiveScores,
  onThisBackend,
  PLAIN,
  testDecoder,
} from '../../test/support/naive-decoder.js';
import { contextOf, tokenCodec } from '../model/codecs/codec.js';
import { Decoder } from '../model/decoder/decoder.js';
import { scoreSequences } from '../model/decoder/log-probs.js';
import { parametersFrom } from '../model/decoder/parameter.js';
import { DecoderEngine } from '../model/generation/decoder-engine.js';
import { trainerOf, withContexts } from '../../test/support/trainer.js';
import { trainingRows } from './rows.js';
import { accumulateGradient, prepareMiniBatch, Totals, update } from './update.js';
import * as tf from '@tensorflow/tfjs-core';

useTestBackend();

const SETTINGS = {
  clip: 0.2,
  klCoefficient: 0.3,
  temperature: 0.7,
  epochs: 1,
  miniBatchProblems: 9,
  microBatchTokens: 999,
  recompute: false,
  learningRate: 0.01,
  betas: [0.9, 0.95],
  weightDecay: 0.01,
  maxGradientNorm: 1,
};
const LIMITS = { batchSamples: 64, batchTokens: 4096 };
const codec = tokenCodec(11);

// Token 0 ends an attempt, and is also what a padded batch would be filled with.
const feedback = { tokens: [10, 9] };
const GROUP = {
  prompt: { tokens: [1, 2] },
  trajectories: [
    { attempts: [{ tokens: [3, 4, 0] }] },
    { attempts: [{ tokens: [3, 5], feedback }, { tokens: [6, 7, 8, 0] }] },
    { attempts: [{ tokens: [4], feedback }], error: { code: 'any', message: 'no verdict' } },
    { attempts: [{ tokens: [0], feedback }, { tokens: [3, 0] }] },
    { attempts: [{ tokens: [3, 4, 0] }] },
  ],
};
const ROWS = trainingRows(withContexts(codec, GROUP), [[1], [-0.5, 1.5], null, [-0.7, -1.2], [0.4]]);

async function gradientOf(policy, miniBatch, settings = SETTINGS) {
  const totals = new Totals();
  await accumulateGradient(trainerOf(policy), miniBatch, settings, totals);
  const gradient = Object.fromEntries(
    [...policy.learned].map(([name, parameter]) => [name, [...parameter.gradient.dataSync()]]),
  );
  for (const parameter of policy.learned.values()) parameter.setGradient(undefined);
  return { gradient, values: Object.values(gradient), totals };
}

test('a row scores every sampled token, the stop token too, and no prompt or feedback token', () => {
  expect(ROWS).toHaveLength(4);
  expect(ROWS[1]).toEqual({
    tokens: [1, 2, 3, 5, 10, 9, 6, 7, 8, 0],
    scored: [2, 3, 6, 7, 8, 9],
    advantages: [-0.5, -0.5, 1.5, 1.5, 1.5, 1.5],
  });
});

test("the second attempt's context begins with the ids of the first, also if that was cut short", () => {
  expect(contextOf(codec, GROUP.prompt, [{ tokens: [3, 5], feedback }])).toEqual(ROWS[1].tokens.slice(0, 6));
});

describe.each(
  onThisBackend([
    ['host', PLAIN, false, false],
    ['host', FULL, false, true],
    ['device', FULL, false, false],
    ['device', FULL, true, true],
    ['host', FULL, true, false],
  ]),
)('%s attention, model %#', (kernels, config, lora, recompute) => {
  test('the loss is the naive one, and its gradient matches finite differences for every weight', async () => {
    const models = { policy: testDecoder(config, { kernels, lora }), reference: testDecoder(config, { seed: 1 }) };
    const settings = { ...SETTINGS, recompute };
    const [microBatch] = await prepareMiniBatch(trainerOf(models.policy, models.reference), ROWS, settings, 'later');
    // Ratios inside the clip range and on both sides of it.
    microBatch.oldLogProbs = microBatch.oldLogProbs.map((row) =>
      row.map((logProb, i) => logProb + [0.5, -0.1, -0.5][i % 3]),
    );
    const { gradient, totals } = await gradientOf(models.policy, [microBatch], settings);

    const naive = naiveCopy(models.policy);
    const references = microBatch.rows.map((row) => naiveScores(naiveCopy(models.reference), row, 0.7));
    const naiveLoss = () => {
      const losses = microBatch.rows.flatMap((row, r) =>
        naiveScores(naive, row, 0.7).map((logProb, i) => {
          const ratio = Math.exp(logProb - microBatch.oldLogProbs[r][i]);
          const surrogate = Math.min(
            ratio * row.advantages[i],
            Math.min(Math.max(ratio, 0.8), 1.2) * row.advantages[i],
          );
          const gap = references[r][i] - logProb;
          return 0.3 * (Math.exp(gap) - gap - 1) - surrogate;
        }),
      );
      return losses.reduce((a, b) => a + b) / losses.length;
    };
    expect(totals.loss / totals.tokens / naiveLoss()).toBeCloseTo(1, 4);
    expect(totals.clipped / totals.tokens).toBe(6 / 15);

    for (const [name, values] of Object.entries(gradient)) {
      const rng = new Rng(name);
      const direction = values.map(() => rng.normal());
      const original = naive.values[name];
      const [above, below] = [1e-6, -1e-6].map((step) => {
        naive.values[name] = original.map((value, i) => value + step * direction[i]);
        return naiveLoss();
      });
      naive.values[name] = original;
      const analytic = values.reduce((total, value, i) => total + value * direction[i], 0);
      expect(Math.abs(analytic - (above - below) / 2e-6), name).toBeLessThan(1e-3 * Math.hypot(...values));
    }
    if (lora) expect([...models.policy.weights.values()].filter((parameter) => parameter.gradient)).toEqual([]);
  });

  test('one, two and uneven micro-batches give the same gradient', async () => {
    const models = { policy: testDecoder(config, { kernels, lora }), reference: testDecoder(config, { seed: 1 }) };
    const results = [];
    for (const microBatchTokens of [999, 12, 1]) {
      const miniBatch = await prepareMiniBatch(
        trainerOf(models.policy, models.reference),
        ROWS,
        { ...SETTINGS, microBatchTokens },
        'first',
      );
      results.push({
        sizes: miniBatch.map(({ rows }) => rows.length),
        ...(await gradientOf(models.policy, miniBatch)),
      });
    }
    expect(results.map(({ sizes }) => sizes)).toEqual([[4], [3, 1], [1, 2, 1]]);
    const scale = Math.max(...results[0].values.flat().map(Math.abs));
    for (const { values } of results.slice(1)) expect(largestGap(values, results[0].values)).toBeLessThan(1e-5 * scale);
  });
});

test('feedback gets no gradient, yet editing it changes what follows; the stop token is trained', async () => {
  const policy = testDecoder(PLAIN);
  const row = ROWS[1];
  const edited = { ...row, tokens: row.tokens.with(4, 8) };
  const [before, after] = scoreSequences(policy, [row, edited], SETTINGS).logProbs;
  expect(after.slice(0, 2)).toEqual(before.slice(0, 2));
  expect(Math.abs(after[2] - before[2])).toBeGreaterThan(1e-3);

  // A token's row of the head is pulled up only where that token is a target; everywhere else softmax pushes it down.
  // With a head of zeros that push is the same for all rows, so only targets differ from 1, which is never one.
  policy.head.assign(tf.zerosLike(policy.head.value));
  const { gradient } = await gradientOf(
    policy,
    await prepareMiniBatch(trainerOf(policy, policy), [row], SETTINGS, 'first'),
  );
  const ofToken = (token) => gradient['lm_head.weight'].slice(16 * token, 16 * token + 16);
  expect(range(11).filter((token) => largestGap(ofToken(token), ofToken(1)) > 1e-6)).toEqual([0, 3, 5, 6, 7, 8]);
});

test('garbage reference log-probs for feedback and prompt tokens add no KL', async () => {
  const [policy, reference] = [testDecoder(PLAIN), testDecoder(PLAIN)];
  // Neither model ever samples 2, 9 or 10 after these edits, but they disagree wildly on how unlikely those are.
  for (const [decoder, logit] of [
    [policy, -30],
    [reference, -300],
  ]) {
    const embedding = decoder.weights.get('model.embed_tokens.weight');
    embedding.assign(tf.tensor(embedding.value.arraySync().map((row) => row.with(0, 50))));
    decoder.head.assign(
      tf.tensor(
        decoder.head.value.arraySync().map((row, token) => row.with(0, [2, 9, 10].includes(token) ? logit / 4 : 0)),
      ),
    );
  }
  const atFeedback = (decoder) => naiveLogProbs(naiveCopy(decoder), ROWS[1].tokens)[3][10];
  expect(atFeedback(policy) - atFeedback(reference)).toBeGreaterThan(100);
  const { totals } = await gradientOf(
    policy,
    await prepareMiniBatch(trainerOf(policy, reference), ROWS, SETTINGS, 'first'),
  );
  expect(totals.kl).toBeLessThan(1e-6);
});

describe('with real samples at T 0.6, top-p 0.95, top-k 20', () => {
  const config = { ...PLAIN, vocabularySize: 50 };
  const sampling = { temperature: 0.6, topP: 0.95, topK: 20 };
  const requests = range(12).map((seed) => ({ context: [1, 2], seed, stopTokens: [0], maxTokens: 6 }));
  const rowsOf = (samples) =>
    trainingRows(
      withContexts(codec, {
        prompt: { tokens: [1, 2] },
        trajectories: samples.map((sample) => ({ attempts: [sample] })),
      }),
      samples.map((_, n) => [n % 2 ? 1 : -1]),
    );

  test('before any update every ratio is 1; in a second epoch some are clipped', async () => {
    const models = { policy: testDecoder(config), reference: testDecoder(config) };
    const rows = rowsOf(await new DecoderEngine(models.policy, LIMITS).sample(requests, sampling));
    const learners = scoreSequences(models.policy, rows, sampling).logProbs;
    expect(
      largestGap(
        rows.map((row) => row.samplerLogProbs),
        learners,
      ),
    ).toBeLessThan(2e-5);

    const trainer = trainerOf(models.policy, models.reference);
    const first = await update(trainer, [rows], { ...SETTINGS, ...sampling });
    expect(first).toMatchObject({ clipShare: 0, kl: 0, samplerGap: expect.closeTo(0, 4) });
    const second = await update(trainer, [rows], { ...SETTINGS, ...sampling, epochs: 2 });
    expect(second.clipShare).toBeGreaterThan(0);
    expect(second.samplerGap).toBeGreaterThan(0.01);
  });

  test("a later mini-batch's old log-probs are from before the first one's update", async () => {
    const models = { policy: testDecoder(config), reference: testDecoder(config) };
    const rows = rowsOf(await new DecoderEngine(models.policy, LIMITS).sample(requests, sampling));
    const trainer = trainerOf(models.policy, models.reference);
    const figures = await update(trainer, [rows, [], rows], {
      ...SETTINGS,
      ...sampling,
      miniBatchProblems: 1,
    });
    expect(trainer.optimiserSteps).toBe(2);
    expect(figures.samplerGap).toBeLessThan(2e-5);
    expect(figures.clipShare).toBeGreaterThan(0);
  });

  test.each(onThisBackend([['host'], ['device']]))(
    'after an update a warm sampler equals a cold one (%s attention)',
    async (kernels) => {
      const policy = testDecoder(config, { kernels });
      const warm = new DecoderEngine(policy, LIMITS);
      const before = await warm.sample(requests, sampling);
      await update(trainerOf(policy, policy), [rowsOf(before)], {
        ...SETTINGS,
        ...sampling,
      });

      const copies = parametersFrom(
        [...policy.weights].map(([name, { value }]) => [name, tf.tensor(value.dataSync(), value.shape)]),
      );
      const cold = new DecoderEngine(new Decoder(config, copies, undefined, policy.attention), LIMITS);
      const after = await warm.sample(requests, sampling);
      expect(after).toEqual(await cold.sample(requests, sampling));
      expect(after).not.toEqual(before);
    },
  );
});

describe('without a KL term, the shortcuts', () => {
  const flat = ROWS.map((row) => ({ ...row, tokens: row.tokens.with(0, 5), advantages: row.advantages.map(() => 0) }));

  const partly = ROWS.map((row, n) => ({
    ...row,
    advantages: row.advantages.map((advantage, at) => (at < 2 === (n % 2 === 0) ? advantage : 0)),
  }));

  /** Two steps from fixed weights, with the rows of each kind of pass in the second. */
  async function stepsOf(groups, more) {
    const policy = testDecoder(PLAIN, { seed: 1 });
    const trainer = trainerOf(policy, testDecoder(PLAIN, { seed: 2 }));
    await update(trainer, [ROWS], { ...SETTINGS, klCoefficient: 0 });
    const passes = { logProbs: vi.spyOn(trainer, 'logProbs'), forwardBackward: vi.spyOn(trainer, 'forwardBackward') };
    const figures = await update(trainer, groups, { ...SETTINGS, klCoefficient: 0, ...more });
    const [scored, trained] = Object.values(passes).map(({ mock }) => mock.calls.flatMap(([rows]) => rows).length);
    return {
      figures,
      scored,
      trained,
      weights: [...policy.learned.values()].map(({ value }) => [...value.dataSync()]),
    };
  }

  test.each([
    ['one mini-batch', [ROWS, flat], {}],
    ['rows whose start or end has no advantage', [partly, flat], {}],
    ['a mini-batch without any advantage, twice over', [flat, ROWS], { miniBatchProblems: 1, epochs: 2 }],
  ])('give the same update for %s', async (_name, groups, more) => {
    const whole = await stepsOf(groups, more);
    const lean = await stepsOf(groups, { ...more, unneeded: 'skip' });
    expect(largestGap(lean.weights, whole.weights)).toBeLessThan(1e-5);
    for (const name of ['loss', 'gradientNorm', 'clipShare'])
      expect(lean.figures[name]).toBeCloseTo(whole.figures[name], 5);
    expect(lean.figures).toMatchObject({ kl: null, entropy: null });
    expect(lean.trained).toBeLessThan(whole.trained);
  });

  test('make no pass that only a metric needs, unless the step is measured', async () => {
    expect(await stepsOf([ROWS, flat], { unneeded: 'skip' })).toMatchObject({ scored: 0, trained: ROWS.length });
    const whole = await stepsOf([ROWS, flat], {});
    const measured = await stepsOf([ROWS, flat], { unneeded: 'measure' });
    expect(whole.figures.kl).toBeGreaterThan(0.01);
    for (const name of ['kl', 'entropy']) expect(measured.figures[name]).toBeCloseTo(whole.figures[name], 5);
    expect(measured.weights).toEqual((await stepsOf([ROWS, flat], { unneeded: 'skip' })).weights);
  });

  test('leave a loss with a KL term as it is', async () => {
    const [whole, lean] = [
      await stepsOf([ROWS, flat], { klCoefficient: 0.3 }),
      await stepsOf([ROWS, flat], { klCoefficient: 0.3, unneeded: 'skip' }),
    ];
    expect(lean).toEqual(whole);
  });
});

import * as tf from '@tensorflow/tfjs-core';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { thinConfig } from '../../../../test/support/stand-ins/thin-model.js';
import { range } from '../../../../shared/arrays.js';
import { Rng } from '../../../../shared/random.js';
import { useTestBackend } from '../../../../test/support/backend.js';
import { FULL, largestGap, naiveCopy, naiveScores, testDecoder } from '../../../../test/support/naive-decoder.js';
import { PrefixTree } from '../../../base/prefix-tree.js';
import { AdamW } from '../../../trainers/tfjs/adamw.js';
import { tinyModel } from '../../../trainers/tfjs/smoke-test.js';
import { DecoderEngine } from '../../generation/decoder-engine.js';
import { sampleOnDevice } from '../../generation/device-sampling.js';
import { TokenDistribution } from '../../generation/distribution.js';
import { planBlocks } from '../attention/block-plan.js';
import { BlockedTree } from '../attention/blocked.js';
import { hostAttention } from '../attention/host.js';
import { SlotCache } from '../attention/slot-cache.js';
import { scoreSequences } from '../log-probs.js';
import { Parameter } from '../parameter.js';
import { converted } from '../precision.js';
import { nativeBackend } from './executors.js';
import { staged } from './stage.js';

useTestBackend();

const SAMPLING = { temperature: 1, topK: 0, topP: 1 };
const ADAMW = { learningRate: 1e-3, betas: [0.9, 0.95], weightDecay: 0, maxGradientNorm: 1 };
const sequenceOf = (length) => ({ tokens: range(length).map((at) => (at * at) % 11), scored: range(length).slice(1) });

async function callsOf(work) {
  const { binding } = nativeBackend();
  const before = binding.calls;
  await work();
  return binding.calls - before;
}

describe.each(['float32', 'bfloat16'])('36 layers with LoRA in %s', (precision) => {
  test('a token takes at most 100 calls into the binding', async () => {
    const policy = new DecoderEngine(tinyModel(precision, thinConfig(2048)), { batchSamples: 16, batchTokens: 4096 });
    const sample = (maxTokens) => () =>
      policy.sample(
        range(16).map((seed) => ({ context: [seed, 1, 2], seed, stopTokens: [], maxTokens })),
        { temperature: 0.6, topK: 20, topP: 0.95 },
      );
    await sample(2)();
    const each = ((await callsOf(sample(41))) - (await callsOf(sample(1)))) / 40;
    expect(each).toBeGreaterThan(2);
    expect(each).toBeLessThanOrEqual(100);
  });

  test.each([64, 1024])('a pass over %i tokens with its backward takes at most 400', async (length) => {
    const decoder = tinyModel(precision, thinConfig(2048));
    const optimiser = new AdamW(decoder.learned);
    const pass = () =>
      scoreSequences(decoder, [sequenceOf(length)], { temperature: 1, recompute: true, gradient: () => 1 });
    pass();
    expect(await callsOf(pass)).toBeLessThanOrEqual(400);
    expect(optimiser.step(ADAMW)).toBeGreaterThan(0);
  });
});

test('a binding without functions gives the same, op by op, and frees what it makes', async () => {
  const run = async (normEpsilon) => {
    // Another epsilon is another function, so none that was made before is used.
    const decoder = testDecoder({ ...FULL, ropeTheta: 777, normEpsilon }, { kernels: 'device', lora: true });
    const optimiser = new AdamW(decoder.learned);
    const requests = range(6).map((seed) => ({ context: [1, seed % 2], seed, stopTokens: [0], maxTokens: 20 }));
    const samples = await new DecoderEngine(decoder, { batchSamples: 4, batchTokens: 99 }).sample(requests, SAMPLING);
    scoreSequences(decoder, [sequenceOf(40)], { temperature: 1, gradient: () => 1 });
    const result = [samples.map(({ logProbs }) => logProbs), optimiser.step(ADAMW)];
    for (const part of [decoder, optimiser]) part.dispose();
    return result;
  };
  const { binding } = nativeBackend();
  const { functions } = binding;
  onTestFinished(() => void (binding.functions = functions));
  let expected, actual;
  const withFunctions = await callsOf(async () => (expected = await run(1e-6)));
  const held = binding.getNumOfTensors();
  binding.functions = undefined;
  expect(await callsOf(async () => (actual = await run(1.000001e-6)))).toBeGreaterThan(3 * withFunctions);
  expect(largestGap(actual, expected)).toBeLessThan(1e-4);
  expect(binding.getNumOfTensors()).toBe(held);
});

test.each(['frozen', 'trained'])('products with a %s weight of two blocks round both sides to bfloat16', (kind) => {
  // Both sides are signs and zeros with a nudge that bfloat16 drops, and it holds their sums exactly.
  const signs = (shape, share, seed) => {
    const rng = new Rng(seed);
    return tf.tensor(
      Float32Array.from({ length: shape[0] * shape[1] }, () => (rng.next() < share ? rng.pick([-1, 1]) : 0)),
      shape,
    );
  };
  const nudged = (tensor) => tf.mul(tensor, 1 + 2 ** -10);
  const [x, w, dOutput] = [signs([3, 256], 1, 1), signs([17_000, 256], 1, 2), signs([3, 17_000], 0.01, 3)];
  const weight = new Parameter(kind === 'frozen' ? converted(nudged(w), 'bfloat16') : nudged(w), true);
  const stage = { key: `two blocks ${kind}`, parameters: [weight], rows: 3 };
  const actual = staged(stage, [nudged(x), nudged(dOutput)], (x, d) => [weight.project(x), weight.projectBack(x, d)]);
  [tf.matMul(x, w, false, true), tf.matMul(dOutput, w)].forEach((expected, index) => {
    expect(actual[index].shape).toEqual(expected.shape);
    expect(tf.max(tf.abs(tf.sub(actual[index], expected))).arraySync()).toBe(0);
  });
});

describe('attention in blocks', () => {
  function randomTree(size, seed) {
    const [tree, rng] = [new PrefixTree(), new Rng(seed)];
    for (const node of range(size)) tree.append(rng.next() < 0.9 ? node - 1 : rng.int(node + 1) - 1, 0);
    return tree;
  }

  test.each([1, 33, 300, 700])('on a tree of %i nodes in many rounds equals following the links', (size) => {
    tf.tidy(() => {
      const tree = randomTree(size, size);
      const blocked = new BlockedTree(FULL, 'float32', tree, { nodes: 40, scores: 2000 });
      const random = (heads, seed) => tf.randomNormal([tree.size, heads * FULL.headSize], 0, 1, 'float32', seed);
      const qkv = { q: random(FULL.heads, 1), k: random(FULL.kvHeads, 2), v: random(FULL.kvHeads, 3) };
      const real = (x) => x.arraySync().slice(0, size);
      const dOutput = tf.pad(tf.tensor(real(random(FULL.heads, 4))), [
        [0, tree.size - size],
        [0, 0],
      ]);
      const [ours, expected] = [blocked.attend(qkv), hostAttention(FULL, tree)(0, qkv)].map(({ output, backward }) =>
        [output, ...Object.values(backward(dOutput))].map(real),
      );
      expect(largestGap(ours, expected)).toBeLessThan(1e-4);
    });
  });

  test('32 heads over 32,768 tokens make no tensor near 2^31 values', () => {
    const tree = new PrefixTree();
    tree.add(range(32_768));
    const { keys, blockNodes } = planBlocks(tree, 32, { nodes: 512, scores: 2 ** 26 });
    expect(32 * blockNodes * Math.max(...keys.map(({ length }) => length))).toBeLessThan(2 ** 28);
  });
});

test('finished rows give their places to waiting ones, and each sample is still that of the naive decoder', async () => {
  const decoder = testDecoder(FULL, { kernels: 'device', lora: true });
  const requests = range(24).map((seed) => ({
    context: range(1 + (seed % 6)).map((at) => (at + Math.floor(seed / 6)) % 11),
    seed,
    stopTokens: [],
    maxTokens: seed % 6 === 0 ? 60 : 3,
  }));
  const step = vi.spyOn(SlotCache.prototype, 'step');
  onTestFinished(() => step.mockRestore());
  const samples = await new DecoderEngine(decoder, { batchSamples: 6, batchTokens: 4096 }).sample(requests, SAMPLING);
  // Four batches that each wait for their long row would take 240.
  expect(step.mock.calls.length).toBeLessThan(90);
  const expected = samples.map(({ tokens }, row) => {
    const { context } = requests[row];
    return naiveScores(naiveCopy(decoder), {
      tokens: [...context, ...tokens],
      scored: tokens.map((_, at) => context.length + at),
    });
  });
  expect(
    largestGap(
      samples.map(({ logProbs }) => logProbs),
      expected,
    ),
  ).toBeLessThan(1e-4);
});

test.each([
  { temperature: 1, topK: 0, topP: 1 },
  { temperature: 1, topK: 20, topP: 0.9 },
  { temperature: 1, topK: 0, topP: 0.1 },
  { temperature: 1, topK: 0, topP: 0.99 },
  { temperature: 1, topK: 9999, topP: 1 },
  { temperature: 0, topK: 0, topP: 1 },
])("the device's token equals the host's at %j", (sampling) => {
  const rng = new Rng('draw');
  const logits = range(3).map(() => range(3001).map(() => 2 * rng.normal()));
  const slots = range(300).map((row) => row % 3);
  const uniforms = slots.map((_, row) => (row < 3 ? 0 : rng.next()));
  const sampled = sampleOnDevice(tf.softmax(tf.tensor(logits)), slots, uniforms, sampling);
  const hosts = logits.map((row) => new TokenDistribution(Float32Array.from(row), sampling));
  // Float32 sums can put a point on the other side of a boundary.
  expect(sampled.filter(({ token }, row) => token !== hosts[slots[row]].tokenAt(uniforms[row])).length).toBeLessThan(3);
  sampled.forEach(({ token, logProb }, row) => expect(logProb).toBeCloseTo(hosts[slots[row]].logProb(token), 4));
});

test('logits that are not finite are an error, never a token', () => {
  for (const topK of [0, 2]) {
    expect(() => sampleOnDevice(tf.fill([1, 300], NaN), [0], [0.5], { ...SAMPLING, topK })).toThrow('not finite');
  }
});

// Needs the native backend, and a VERK_PYTHON with `tensorflow` (not `tensorflow-cpu`) of the version that verk pins.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { activateBackend } from '../../learner/model/backend/index.js';
import { Decoder } from '../../learner/model/decoder/decoder.js';
import { opsInUse } from '../../learner/model/decoder/graph/executors.js';
import { scoreSequences } from '../../learner/model/decoder/log-probs.js';
import { fromHalves } from '../../learner/model/decoder/precision.js';
import { DecoderEngine } from '../../learner/model/generation/decoder-engine.js';
import { loadDecoder } from '../../learner/model/pretrained/model-folder.js';
import { AdamW } from '../../learner/trainers/tfjs/adamw.js';
import { tinyModel } from '../../learner/trainers/tfjs/smoke-test.js';
import { range } from '../../shared/arrays.js';
import { FULL } from '../support/naive-decoder.js';
import { scratchFolder } from '../support/scratch.js';
import { writeTinyChatModel } from '../support/stand-ins/tiny-chat-model.js';

const missing = (pairs) =>
  JSON.parse(
    execFileSync(process.env.VERK_PYTHON ?? 'python3', [join(import.meta.dirname, 'missing.py')], {
      input: JSON.stringify(pairs),
      stdio: 'pipe',
    }),
  );

async function exercise({ config, weights, adapter }) {
  const decoder = new Decoder(config, weights, adapter, 'device');
  const optimiser = new AdamW(decoder.learned);
  const requests = range(64).map((seed) => ({ context: [1, 2], seed, stopTokens: [0], maxTokens: 24 }));
  for (const [topK, topP] of [
    [0, 1],
    [3, 0.9],
    [0, 0.9],
  ]) {
    await new DecoderEngine(decoder, { batchSamples: 32, batchTokens: 999 }).sample(requests, {
      temperature: 1,
      topK,
      topP,
    });
  }
  const cached = new DecoderEngine(decoder, { batchSamples: 1, batchTokens: 999, shortcuts: true, cacheBytes: 1e7 });
  const retry = { ...requests[0], context: [1, 2, 3, 4, 5], draft: [1, 2, 3] };
  await cached.sample([requests[0], retry], { temperature: 1, topK: 0, topP: 1 });
  const long = { tokens: range(2000).map((at) => at % 11), scored: [5, 1999] };
  for (const recompute of [true, false]) {
    scoreSequences(decoder, [long], { temperature: 0.6, plainToo: true, recompute, gradient: () => 1 });
  }
  optimiser.step({ learningRate: 1, betas: [0.9, 0.9], weightDecay: 0, maxGradientNorm: 1 });
}

test("TensorFlow's registry has a GPU kernel for every op and type in the functions", async () => {
  await activateBackend('native');
  const folder = writeTinyChatModel(scratchFolder());
  fromHalves(new ArrayBuffer(4), [2]);
  for (const precision of ['float32', 'bfloat16']) {
    await exercise(tinyModel(precision, FULL));
    await exercise(loadDecoder(folder, precision, true));
  }
  const pairs = [...opsInUse].map((text) => JSON.parse(text));
  console.log(`${pairs.length} pairs of op and types`);
  expect(pairs.map(([op]) => op)).toEqual(expect.arrayContaining(['InplaceUpdate', 'TopKV2', 'Sqrt', 'Slice']));
  const control = ['Softmax', { T: 'int32' }];
  expect(missing([...pairs, control])).toEqual([control]);
});

import * as tf from '@tensorflow/tfjs-core';
import { beforeAll, describe, expect, it } from 'vitest';
import { activateBackend } from './index.js';

beforeAll(async () => {
  await activateBackend('native', { gpu: false });
});

function wave(...shape: number[]): tf.Tensor {
  const size = tf.util.sizeFromShape(shape);
  return tf.tensor(
    Float32Array.from({ length: size }, (_, i) => Math.sin(i * 1.7 + size)),
    shape,
  );
}
const ints = (...values: number[]): tf.Tensor1D => tf.tensor1d(values, 'int32');

const OPS: Record<string, () => tf.Tensor> = {
  matMul: () => tf.matMul(wave(3, 4), wave(4, 5)),
  'matMul, left transposed': () => tf.matMul(wave(4, 3), wave(4, 5), true, false),
  'matMul, right transposed': () => tf.matMul(wave(3, 4), wave(5, 4), false, true),
  'batched matMul': () => tf.matMul(wave(2, 3, 4, 5), wave(2, 3, 6, 4), true, true),
  'matMul of two rows by a weight': () => tf.matMul(wave(2, 256), wave(513, 256), false, true),
  'matMul of 64 rows by a weight': () => tf.matMul(wave(64, 256), wave(513, 256), false, true),
  'thin batched matMul': () => tf.matMul(wave(8, 3, 3, 64), wave(8, 3, 101, 64), false, true),
  gather: () => tf.gather(wave(5, 3), ints(4, 0, 4)),
  'gather on axis 1': () => tf.gather(wave(2, 5, 3), ints(4, 0), 1),
  softmax: () => tf.softmax(tf.mul(wave(2, 3, 7), 50)),
  logSumExp: () => tf.logSumExp(tf.mul(wave(3, 7), 200), -1),
  oneHot: () => tf.oneHot(ints(2, 0), 4),
  sigmoid: () => tf.sigmoid(tf.mul(wave(9), 30)),
  rsqrt: () => tf.rsqrt(tf.add(wave(9), 1.5)),
  exp: () => tf.exp(wave(9)),
  concat: () => tf.concat([wave(2, 3), wave(2, 1)], 1),
  slice: () => tf.slice(wave(4, 5, 2), [1, 2, 0], [2, -1, 1]),
  split: () => tf.split(wave(2, 6), [2, 4], 1)[1],
  pad: () => tf.pad(wave(3), [[1, 2]]),
  transpose: () => tf.transpose(wave(2, 3, 4, 5), [0, 2, 1, 3]),
  tile: () => tf.tile(wave(2, 1, 3), [1, 4, 2]),
  addN: () => tf.addN([wave(6), tf.neg(wave(6)), tf.ones([6])]),
  mean: () => tf.mean(wave(3, 7), -1, true),
  where: () => tf.where(tf.greater(wave(2, 3), 0), wave(2, 3), tf.zeros([2, 3])),
  argMax: () => tf.argMax(wave(3, 7), 1),
  topk: () => tf.topk(wave(3, 7), 2).indices,
};

describe('the native backend', () => {
  it.each(Object.entries(OPS))('agrees with wasm on %s', async (_name, op) => {
    await activateBackend('wasm');
    const expected = op();
    const values = expected.dataSync();
    await activateBackend('native');
    const actual = op();
    expect([tf.getBackend(), actual.shape, actual.dtype]).toEqual(['tensorflow', expected.shape, expected.dtype]);
    const errors = Array.from(actual.dataSync(), (value, i) => Math.abs(value - values[i]) / (1 + Math.abs(values[i])));
    expect(Math.max(...errors)).toBeLessThan(1e-4);
  });

  it('sums segments, which wasm cannot', () => {
    const sums = tf.unsortedSegmentSum(tf.tensor2d([1, 2, 3, 4, 5, 6], [3, 2]), ints(2, 0, 2), 3);
    expect([...sums.dataSync()]).toEqual([3, 4, 0, 0, 6, 8]);
  });

  it('frees what tidy drops', () => {
    const x = wave(512, 512);
    const round = (): void => tf.tidy(() => void tf.concat([tf.add(tf.reshape(x, [-1]), 1), tf.ones([1])]));
    round();
    const [tensors, rss] = [tf.memory().numTensors, process.memoryUsage.rss()];
    for (let i = 0; i < 1000; i++) round();
    expect(tf.memory().numTensors).toBe(tensors);
    // Had the tensors been kept, this would be 2 GB.
    expect(process.memoryUsage.rss() - rss).toBeLessThan(300e6);
  });

  it("holds Qwen3-4B's embedding table of 1.6 GB, and reads it back", () => {
    const [rows, width] = [151_936, 2560];
    const values = new Float32Array(rows * width);
    values[values.length - 1] = 7;
    tf.tidy(() => {
      const table = tf.tensor2d(values, [rows, width]);
      expect(tf.gather(table, ints(rows - 1)).dataSync()[width - 1]).toBe(7);
      const back = table.dataSync();
      expect([back.length, back[back.length - 1]]).toEqual([values.length, 7]);
    });
  });

  it('refuses to pass the CPU off as a GPU', async () => {
    await expect(activateBackend('native', { gpu: true })).rejects.toMatchObject({ code: 'no_gpu' });
  });
});

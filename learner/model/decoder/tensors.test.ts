import * as tf from '@tensorflow/tfjs-core';
import { expect, test } from 'vitest';
import { useTestBackend } from '../../../test/support/backend.js';
import { swiGlu } from './layers.js';
import { gatherRows, isWasm, scatterRows, times, transposedTimes } from './tensors.js';

useTestBackend();

/** Small whole numbers, so that every product is exact in any order of summing. */
const matrix = (rows, columns) =>
  Array.from({ length: rows }, (_, i) => Array.from({ length: columns }, (_, j) => ((7 * i + 3 * j + i * j) % 9) - 4));

test.each([
  [1, 1, 8],
  [6, 128, 16],
  [7, 129, 24],
  [9, 300, 8],
  [5, 40, 11],
  [300, 300, 256],
])('[%i, %i] times %i columns, plain and transposed, equals the naive product', (rows, depth, columns) => {
  const [a, b] = [matrix(rows, depth), matrix(depth, columns)];
  const expected = a.map((row) => b[0].map((_, j) => row.reduce((total, value, k) => total + value * b[k][j], 0)));
  const difference = (product) => tf.max(tf.abs(tf.sub(product, expected))).arraySync();
  expect(difference(times(tf.tensor2d(a), tf.tensor2d(b)))).toBe(0);
  expect(difference(transposedTimes(tf.transpose(tf.tensor2d(a)), tf.tensor2d(b)))).toBe(0);
});

test('SwiGLU holds over the whole range of its gate, and passes a NaN on', () => {
  const gates = [-1e4, -70, -20, -3.3, -0.35, 0, 0.35, 1, 5, 17, 59, 61, 100, 1e4, 1e30, NaN];
  const output = swiGlu(tf.tensor2d([gates]), tf.ones([1, gates.length])).output.dataSync();
  for (const [i, gate] of gates.slice(0, -1).entries()) {
    const expected = gate / (1 + Math.exp(-gate));
    expect(Math.abs(output[i] - expected)).toBeLessThanOrEqual(1e-6 * Math.abs(expected) + 1e-7);
  }
  expect(output.at(-1)).toBeNaN();
});

test('rows are gathered, and scattered back with repeats added up', () => {
  const picked = gatherRows(
    tf.tensor2d([
      [1, 2],
      [3, 4],
      [5, 6],
    ]),
    [2, 0, 2],
  );
  expect(picked.arraySync()).toEqual([
    [5, 6],
    [1, 2],
    [5, 6],
  ]);
  expect(scatterRows(picked, [2, 0, 2], 3).arraySync()).toEqual([
    [1, 2],
    [0, 0],
    [10, 12],
  ]);
});

test.for([-1, 3, NaN, undefined])('row %s is refused before wasm memory is read', (row, { skip }) => {
  skip(!isWasm(), 'the native backend has its own gather');
  expect(() => gatherRows(tf.ones([3, 2]), [0, row])).toThrow(`row ${row} is not among 3`);
});

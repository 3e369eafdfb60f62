// A program that `probe.ts` runs: tries the native install given as JSON, and prints its BackendInfo as JSON.
import * as tf from '@tensorflow/tfjs-core';
import { messageOf } from '../../../shared/errors.js';
import type { NativeInstall } from './installs.js';
import { activateNative } from './native.js';

try {
  const info = await activateNative([JSON.parse(process.argv[2]) as NativeInstall], {});
  // On a GPU these reach cuBLAS, a kernel compiled on first use, and a reduction.
  const x = tf.tensor2d([1, 2, 3, 4], [2, 2]);
  const [actual] = tf.sum(tf.rsqrt(tf.matMul(x, x, false, true))).dataSync();
  const expected = [5, 11, 11, 25].reduce((sum, value) => sum + value ** -0.5, 0);
  if (!(Math.abs(actual - expected) < 1e-3)) throw new Error(`It computed ${actual} in place of ${expected}.`);
  console.log(JSON.stringify(info));
} catch (error) {
  console.error(messageOf(error));
  process.exitCode = 1;
}

import type { BackendWasm } from '@tensorflow/tfjs-backend-wasm';
import * as tf from '@tensorflow/tfjs-core';
import { canFuse, runFused } from './simd/dense.js';

export type Matrix = tf.Tensor2D;

/** `cpu` and `gpu` are the native backend's. */
export type Device = 'wasm' | 'cpu' | 'gpu';

export function isWasm(): boolean {
  return tf.getBackend() === 'wasm';
}

export function activeDevice(): Device {
  return isWasm() ? 'wasm' : (tf.backend() as { isUsingGpuDevice?: boolean }).isUsingGpuDevice ? 'gpu' : 'cpu';
}

export function valuesOf(tensor: tf.Tensor): Float32Array {
  return tensor.dataSync<'float32'>();
}

export const indices = (values: ArrayLike<number>): tf.Tensor1D => tf.tensor1d(Int32Array.from(values), 'int32');

/** Like `valuesOf`, but on wasm without a copy: use it before the next tensor is made, and do not write to it. */
export function viewOf(tensor: tf.Tensor): Float32Array {
  return isWasm() ? ((tf.backend() as BackendWasm).typedArrayFromHeap(tensor) as Float32Array) : valuesOf(tensor);
}

export function gatherRows(x: Matrix, rows: readonly number[] | Int32Array): Matrix {
  if (!isWasm()) return tf.tidy(() => tf.gather(x, indices(rows)));
  // wasm's own gather works out an address for every value.
  const [rowCount, width] = x.shape;
  for (const row of rows) {
    if (!(row >= 0 && row < rowCount)) throw new RangeError(`row ${row} is not among ${rowCount}`);
  }
  const backend = tf.backend() as BackendWasm;
  const picked = backend.makeOutput([rows.length, width], 'float32');
  const [from, to] = [x, picked].map(({ dataId }) => backend.getMemoryOffset(dataId));
  const heap = new Uint8Array(viewOf(x).buffer);
  const bytes = 4 * width;
  rows.forEach((row, i) => heap.copyWithin(to + i * bytes, from + row * bytes, from + (row + 1) * bytes));
  return tf.engine().makeTensorFromTensorInfo(picked) as Matrix;
}

/** The gradient of `gatherRows`: adds row i of `x` to row `rows[i]` of a zero matrix. */
export function scatterRows(x: Matrix, rows: readonly number[] | Int32Array, rowCount: number): Matrix {
  if (!isWasm()) return tf.tidy(() => tf.unsortedSegmentSum(x, indices(rows), rowCount));
  // wasm has no kernel for this.
  const width = x.shape[1];
  const values = viewOf(x);
  const sums = new Float32Array(rowCount * width);
  for (let i = 0; i < rows.length; i++) {
    for (let j = 0; j < width; j++) sums[rows[i] * width + j] += values[i * width + j];
  }
  return tf.tensor2d(sums, [rowCount, width]);
}

/** Our own product is the quicker one while its right side fits in the cache. */
const FUSED_SIZE = 2 ** 16;

/** a b */
export function times(a: Matrix, b: Matrix): Matrix {
  const [rows, depth] = a.shape;
  const [, columns] = b.shape;
  if (!canFuse(columns) || b.size > FUSED_SIZE) return tf.matMul(a, b);
  return runFused('matMul', [a, b], [[rows, columns]], [rows, depth, columns, depth, 1])[0];
}

/** a^T b */
export function transposedTimes(a: Matrix, b: Matrix): Matrix {
  const [depth, rows] = a.shape;
  const [, columns] = b.shape;
  if (canFuse(columns) && rows * columns <= FUSED_SIZE) {
    return runFused('matMul', [a, b], [[rows, columns]], [rows, depth, columns, 1, rows])[0];
  }
  // On wasm a transpose flag takes a kernel that is ten times slower than transposing first.
  return isWasm() ? tf.tidy(() => tf.matMul<Matrix>(tf.transpose(a), b)) : tf.matMul<Matrix>(a, b, true);
}

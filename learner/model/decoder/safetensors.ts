// Between a safetensors file and the active backend.
import * as tf from '@tensorflow/tfjs-core';
import { readRaw, readValues, type StoredTensor, writeArrays } from '../../base/safetensors.js';
import { converted, floatsOf, fromHalves, type Precision } from './precision.js';
import { isWasm } from './tensors.js';

export function readTensor(stored: StoredTensor, precision: Precision = 'float32'): tf.Tensor {
  if (isWasm()) return tf.tensor(readValues(stored), stored.shape, 'float32');
  // The native backend copies values in at a tensor's first op. Left to the first forward pass, that would happen to
  // a whole model at once, before the garbage collector has freed any of the arrays.
  const asStored = precision === 'bfloat16' && stored.dtype === 'BF16' && stored.bytes % 4 === 0;
  if (asStored) return fromHalves(readRaw(stored), stored.shape);
  return tf.tidy(() => converted(tf.tensor(readValues(stored), stored.shape, 'float32'), precision));
}

/** Reads each tensor as it is asked for, so that a caller who replaces tensors never holds them all twice. */
export function* readEach(stored: readonly StoredTensor[]): Generator<[string, tf.Tensor]> {
  for (const tensor of stored) yield [tensor.name, readTensor(tensor)];
}

export const writeTensors = (path: string, tensors: ReadonlyMap<string, tf.Tensor>): void =>
  writeArrays(path, tensors, floatsOf);

import * as tf from '@tensorflow/tfjs-core';
import { VerkError } from '../../../shared/errors.js';
import type { BackendInfo } from '../backend/types.js';
import { dtypeOf } from './graph/executors.js';
import type { Symbolic } from './graph/graph.js';
import { asHalves, cast, reshape } from './graph/nodes.js';
import { staged } from './graph/stage.js';
import { valuesOf } from './tensors.js';

/** The type of frozen matrices, products and the KV cache. All else is float32 either way. */
export type Precision = 'float32' | 'bfloat16';

/** A new tensor, on the native backend. */
export function converted(tensor: tf.Tensor, precision: Precision): tf.Tensor {
  return staged<Symbolic>({ key: `to ${precision}` }, [tensor], (x) => [cast(x, precision)])[0];
}

/** `valuesOf` for a tensor that may be in bfloat16. */
export function floatsOf(tensor: tf.Tensor): Float32Array {
  if (dtypeOf(tensor) !== 'bfloat16') return valuesOf(tensor);
  const wide = converted(tensor, 'float32');
  const values = valuesOf(wide);
  wide.dispose();
  return values;
}

/** A bfloat16 tensor from the bytes of an even number of values. The binding takes no such type, so they go as float32. */
export function fromHalves(bytes: ArrayBuffer, shape: number[]): tf.Tensor {
  return tf.tidy(() => {
    const inputs = [tf.tensor1d(new Float32Array(bytes)), tf.tensor1d(shape, 'int32')];
    return staged<Symbolic>({ key: 'halves' }, inputs, (pairs, sizes) => [reshape(asHalves(pairs), sizes)])[0];
  });
}

export function precisionOn({ gpu, functions }: BackendInfo, asked: Precision | 'auto' = 'float32'): Precision {
  if (asked === 'auto') return gpu && functions ? 'bfloat16' : 'float32';
  if (asked === 'float32' || functions) return asked;
  throw new VerkError('bad_config', "precision: bfloat16 needs verk's own native backend; run `verk setup native`");
}

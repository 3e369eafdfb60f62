// Decoding multiplies a few rows by a large matrix, which oneDNN does up to ten times faster than TensorFlow's default
// CPU kernel. Its kernel is asked for by name because TF_ENABLE_ONEDNN_OPTS=1 prints a banner that no log level hides,
// and would also take the larger products, where it gains nothing.
import * as tf from '@tensorflow/tfjs-core';
import type { NativeBackend } from './native-package.js';

const MAX_ROWS = 32;
/** oneDNN takes a millisecond or two over each new shape, which a small product would not earn back. */
const MIN_MATRIX_SIZE = 2 ** 17;

export function suitsOneDnn(a: tf.TensorInfo, b: tf.TensorInfo, transposeA: boolean): boolean {
  const rows = a.shape[a.shape.length - 2];
  return (
    !transposeA &&
    a.dtype === 'float32' &&
    rows > 0 &&
    rows <= MAX_ROWS &&
    tf.util.sizeFromShape(b.shape) >= MIN_MATRIX_SIZE &&
    tf.util.arraysEqual(a.shape.slice(0, -2), b.shape.slice(0, -2))
  );
}

/** For the pinned TensorFlow on an x64 CPU only: the op is not part of TensorFlow's public API. */
export function registerThinMatMul(backend: NativeBackend, backendName: string): void {
  const { TF_ATTR_BOOL, TF_ATTR_STRING, TF_ATTR_TYPE } = backend.binding;
  tf.unregisterKernel(tf.BatchMatMul, backendName);
  tf.registerKernel({
    kernelName: tf.BatchMatMul,
    backendName,
    kernelFunc: ({ inputs, attrs }) => {
      const { a, b } = inputs as Record<'a' | 'b', tf.TensorInfo>;
      const { transposeA, transposeB } = attrs as unknown as tf.BatchMatMulAttrs;
      const attributes = [
        { name: 'T', type: TF_ATTR_TYPE, value: backend.getDTypeInteger(a.dtype) },
        { name: 'adj_x', type: TF_ATTR_BOOL, value: transposeA },
        { name: 'adj_y', type: TF_ATTR_BOOL, value: transposeB },
      ];
      if (!suitsOneDnn(a, b, transposeA)) return backend.executeSingleOutput('BatchMatMulV2', attributes, [a, b]);
      const label = { name: '_kernel', type: TF_ATTR_STRING, value: 'MklNameChangeOp' };
      return backend.executeSingleOutput('_MklBatchMatMulV2', [...attributes, label], [a, b]);
    },
  });
}

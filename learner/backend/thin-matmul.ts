// Decoding multiplies a few rows by a transposed weight, which oneDNN does up to four times faster than TensorFlow's
// default CPU kernel. Its kernel is asked for by name because TF_ENABLE_ONEDNN_OPTS=1 prints a banner that no log level
// hides, and would take every product: oneDNN keeps about 1 MB for each shape it meets, and attention has thousands.
import * as tf from '@tensorflow/tfjs-core';
import type { NativeBackend } from './native-package.js';

const MAX_ROWS = 64;
/** oneDNN takes a millisecond or two over each new shape, which a small product would not earn back. */
const MIN_WEIGHT_SIZE = 2 ** 16;

/** It depends on shapes alone, so that a resumed run rounds as an unbroken one does. */
function suitsOneDnn(a: tf.TensorInfo, b: tf.TensorInfo, { transposeA, transposeB }: tf.BatchMatMulAttrs): boolean {
  if (transposeA || !transposeB || a.dtype !== 'float32' || a.shape.length !== 2 || b.shape.length !== 2) return false;
  // A single row already has a quicker path.
  return a.shape[0] > 1 && a.shape[0] <= MAX_ROWS && tf.util.sizeFromShape(b.shape) >= MIN_WEIGHT_SIZE;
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
      const flags = attrs as unknown as tf.BatchMatMulAttrs;
      const attributes = [
        { name: 'T', type: TF_ATTR_TYPE, value: backend.getDTypeInteger(a.dtype) },
        { name: 'adj_x', type: TF_ATTR_BOOL, value: flags.transposeA },
        { name: 'adj_y', type: TF_ATTR_BOOL, value: flags.transposeB },
      ];
      if (!suitsOneDnn(a, b, flags)) return backend.executeSingleOutput('BatchMatMulV2', attributes, [a, b]);
      const label = { name: '_kernel', type: TF_ATTR_STRING, value: 'MklNameChangeOp' };
      return backend.executeSingleOutput('_MklBatchMatMulV2', [...attributes, label], [a, b]);
    },
  });
}

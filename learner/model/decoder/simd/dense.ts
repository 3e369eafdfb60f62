// The JavaScript side of assembly/dense.ts: kernels that read and write the wasm backend's tensors where they lie.
import type { BackendWasm } from '@tensorflow/tfjs-backend-wasm';
import * as tf from '@tensorflow/tfjs-core';
import { instantiate, isWasmMemory } from './load.js';

type KernelName = 'matMul' | 'rmsNorm' | 'rmsNormBackward' | 'swiGlu' | 'swiGluBackward';
type Kernels = Record<KernelName, (...values: number[]) => void>;

const loaded = new WeakMap<BackendWasm, Kernels>();

function kernelsOf(backend: BackendWasm): Kernels {
  let kernels = loaded.get(backend);
  if (!kernels) {
    // The backend has no accessor for its memory, which is among its module's exports under a minified name.
    const memory = Object.values((backend.wasm as unknown as { asm: object }).asm).find(isWasmMemory);
    kernels = instantiate('dense', { memory }) as Kernels;
    loaded.set(backend, kernels);
  }
  return kernels;
}

/** Whether these kernels can take rows of this width, on the active backend. */
export function canFuse(width: number): boolean {
  return tf.getBackend() === 'wasm' && width % 8 === 0;
}

/** Calls a kernel with its inputs, then new outputs of the given shapes, then `numbers`. */
export function runFused(name: KernelName, inputs: tf.Tensor[], shapes: number[][], numbers: number[]): tf.Tensor2D[] {
  const backend = tf.backend() as BackendWasm;
  const outputs = shapes.map((shape) => backend.makeOutput(shape, 'float32'));
  kernelsOf(backend)[name](...[...inputs, ...outputs].map(({ dataId }) => backend.getMemoryOffset(dataId)), ...numbers);
  return outputs.map((output) => tf.engine().makeTensorFromTensorInfo(output) as tf.Tensor2D);
}

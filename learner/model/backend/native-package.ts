// Runs the kernels of a tfjs-node package on verk's own tfjs-core.
//
// The package's entry point would bring a second tfjs-core, whose ops and Tensor class would mix with ours, and calls
// helpers that Node 23 removed. So only the backend class and the kernels are evaluated, with their imports replaced.
// That also spares the package's dependencies, which need not be installed.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { compileFunction } from 'node:vm';
import type * as tf from '@tensorflow/tfjs-core';
import { type Binding, type Handle, type NativeModule, openBinding } from './binding.js';
import { bindingPath } from './installs.js';

export interface NativeBackend extends tf.KernelBackend {
  binding: Binding;
  isUsingGpuDevice: boolean;
  tensorMap: tf.DataStorage<{ dtype: number }>;
  /** Uploads those that are still in JavaScript's memory. */
  getInputTensorIds(tensors: tf.Tensor[]): number[];
  createOutputTensor(handle: Handle): tf.Tensor;
}

interface BackendModule {
  NodeJSKernelBackend: new (binding: Binding, packageName: string) => NativeBackend;
}

const require = createRequire(import.meta.url);

/** Registers the package's kernels under the backend name `tensorflow`, and returns a factory for that backend. */
export function loadNativePackage(packageDir: string): () => NativeBackend {
  const binding = openBinding(require(bindingPath(packageDir)) as NativeModule);
  const core = require('@tensorflow/tfjs-core') as typeof tf;
  addTensorMethods(core);
  const load = moduleLoader({
    '@tensorflow/tfjs': core,
    '@tensorflow/tfjs-core': core,
    util: { isArray: Array.isArray, isNullOrUndefined: (value: unknown) => value === null || value === undefined },
    // Only TensorBoard summaries use it.
    './proto/api_pb': {},
  });
  const { NodeJSKernelBackend } = load(join(packageDir, 'dist', 'nodejs_kernel_backend.js')) as BackendModule;
  load(join(packageDir, 'dist', 'register_all_kernels.js'));
  return () => new NodeJSKernelBackend(binding, '@tensorflow/tfjs-node-gpu');
}

/** Exp, ArgMax and ArgMin call these methods, which tfjs-core alone does not define. */
function addTensorMethods(core: typeof tf): void {
  Object.assign(core.Tensor.prototype, {
    toFloat(this: tf.Tensor): tf.Tensor {
      return core.cast(this, 'float32');
    },
    toInt(this: tf.Tensor): tf.Tensor {
      return core.cast(this, 'int32');
    },
  });
}

/** A CommonJS loader of its own, because patching Node's would change `util` for the whole process. */
function moduleLoader(replacements: Record<string, unknown>): (file: string) => unknown {
  const loaded = new Map<string, object>();
  return function load(file: string): unknown {
    const known = loaded.get(file);
    if (known) return known;
    const exports = {};
    loaded.set(file, exports);
    const requireFromFile = (id: string): unknown =>
      replacements[id] ?? (id.startsWith('.') ? load(join(dirname(file), `${id}.js`)) : createRequire(file)(id));
    compileFunction(readFileSync(file, 'utf8'), ['exports', 'require'], { filename: file })(exports, requireFromFile);
    return exports;
  };
}

import { existsSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import type { NativeInstall } from './installs.js';
import type { BackendOptions } from './types.js';

/** The variables to set before TensorFlow loads: its binding takes no options. The user's own values are kept. */
export function nativeEnvironment(
  install: NativeInstall,
  { gpu, threads }: BackendOptions,
  env: NodeJS.ProcessEnv,
): Record<string, string> {
  const defaults = {
    TF_CPP_MIN_LOG_LEVEL: '3',
    // See thin-matmul.ts.
    TF_ENABLE_ONEDNN_OPTS: '0',
    TF_NUM_INTRAOP_THREADS: String(availableParallelism()),
    // Ops arrive one at a time from JavaScript.
    TF_NUM_INTEROP_THREADS: '1',
    // Otherwise TensorFlow takes all of the GPU's memory at once, and an inference engine beside it gets none.
    TF_FORCE_GPU_ALLOW_GROWTH: 'true',
  };
  const settings = Object.fromEntries(Object.entries(defaults).map(([name, value]) => [name, env[name] || value]));
  if (threads !== undefined) settings.TF_NUM_INTRAOP_THREADS = String(threads);
  if (gpu === false) settings.CUDA_VISIBLE_DEVICES = '-1';

  // Some GPU kernels are compiled on first use, with the ptxas and libdevice of this wheel.
  const nvcc = install.wheelsDir && join(install.wheelsDir, 'nvidia', 'cuda_nvcc');
  if (nvcc && existsSync(nvcc) && !env.XLA_FLAGS?.includes('xla_gpu_cuda_data_dir')) {
    settings.XLA_FLAGS = `${env.XLA_FLAGS ?? ''} --xla_gpu_cuda_data_dir="${nvcc}"`.trim();
  }
  return settings;
}

import { existsSync } from 'node:fs';
import { availableParallelism, totalmem } from 'node:os';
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
    // See decoder/graph/one-dnn.ts.
    TF_ENABLE_ONEDNN_OPTS: '0',
    TF_NUM_INTRAOP_THREADS: String(availableParallelism()),
    // Calls arrive one at a time from JavaScript, and a decoder's ops wait for each other.
    TF_NUM_INTEROP_THREADS: '1',
    // glibc's malloc fragments under aligned blocks, which doubles a pass's memory. The limit is on address space.
    TF_CPU_ALLOCATOR_USE_BFC: 'true',
    TF_CPU_BFC_MEM_LIMIT_IN_MB: String(Math.ceil((4 * totalmem()) / 2 ** 20)),
    // Otherwise TensorFlow takes all of the GPU's memory at once, and an inference engine beside it gets none.
    TF_FORCE_GPU_ALLOW_GROWTH: 'true',
  };
  const settings = Object.fromEntries(Object.entries(defaults).map(([name, value]) => [name, env[name] || value]));
  if (threads !== undefined) settings.TF_NUM_INTRAOP_THREADS = String(threads);
  // With several in sight the binding uploads to the last GPU while ops run on the first, and each is given a context.
  settings.CUDA_VISIBLE_DEVICES = gpu === false ? '-1' : (env.CUDA_VISIBLE_DEVICES ?? '0').split(',')[0];
  // As nvidia-smi numbers them.
  settings.CUDA_DEVICE_ORDER = env.CUDA_DEVICE_ORDER || 'PCI_BUS_ID';

  // Some GPU kernels are compiled on first use, with the ptxas and libdevice of this wheel.
  const nvcc = install.wheelsDir && join(install.wheelsDir, 'nvidia', 'cuda_nvcc');
  if (nvcc && existsSync(nvcc) && !env.XLA_FLAGS?.includes('xla_gpu_cuda_data_dir')) {
    settings.XLA_FLAGS = `${env.XLA_FLAGS ?? ''} --xla_gpu_cuda_data_dir="${nvcc}"`.trim();
  }
  return settings;
}

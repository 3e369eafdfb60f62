import * as tf from '@tensorflow/tfjs-core';
import { messageOf, VerkError } from '../../../shared/errors.js';
import type { NativeInstall } from './installs.js';
import { nativeEnvironment } from './native-environment.js';
import { loadNativePackage, type NativeBackend } from './native-package.js';
import type { BackendInfo, BackendOptions } from './types.js';

/** The name under which the package registers its kernels. */
const NAME = 'tensorflow';

export async function activateNative(installs: NativeInstall[], options: BackendOptions): Promise<BackendInfo> {
  const backend = (tf.findBackend(NAME) as NativeBackend | null) ?? registerFirstThatLoads(installs, options);
  if (options.gpu && !backend.isUsingGpuDevice) {
    throw new VerkError('no_gpu', 'A GPU was asked for, but TensorFlow found none. `verk doctor` says why.');
  }
  await tf.setBackend(NAME);
  return {
    name: 'native',
    gpu: backend.isUsingGpuDevice,
    threads: Number(process.env.TF_NUM_INTRAOP_THREADS),
    tfjs: tf.version_core,
    tensorflow: backend.binding.TF_Version,
    functions: backend.binding.functions !== undefined,
  };
}

function registerFirstThatLoads(installs: NativeInstall[], options: BackendOptions): NativeBackend {
  if (installs.length === 0) {
    const need = options.gpu ? 'A GPU needs the native backend, which' : 'The native backend';
    throw new VerkError('native_missing', `${need} is not set up. Run \`verk setup native\`.`);
  }
  const failures: string[] = [];
  for (const install of installs) {
    Object.assign(process.env, nativeEnvironment(install, options, process.env));
    try {
      const backend = loadNativePackage(install.packageDir)();
      tf.registerBackend(NAME, () => backend);
      return backend;
    } catch (error) {
      failures.push(`${install.packageDir}: ${messageOf(error).split('\n')[0]}`);
    }
  }
  throw new VerkError(
    'native_broken',
    `The native backend failed to load (${failures.join('; ')}). Run \`verk setup native\` to rebuild it.`,
  );
}

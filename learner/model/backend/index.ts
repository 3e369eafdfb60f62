// Chooses where tensors live. Nothing here loads tfjs until a backend is activated, so importing it is cheap.
import { messageOf, VerkError } from '../../../shared/errors.js';
import { findNativeInstalls } from './installs.js';
import type { BackendChoice, BackendInfo, BackendName, BackendOptions } from './types.js';

export type { BackendChoice, BackendInfo, BackendName, BackendOptions };

/** What `activateBackend` will try. It loads nothing, so it cannot know that a native install is broken. */
export function plannedBackend(choice: BackendChoice): BackendName {
  if (choice !== 'auto') return choice;
  return findNativeInstalls().length > 0 ? 'native' : 'wasm';
}

/** Makes the ops of `@tensorflow/tfjs-core` run on the chosen backend. Call it before creating any tensor. */
export async function activateBackend(choice: BackendChoice, options: BackendOptions = {}): Promise<BackendInfo> {
  const { gpu, threads } = options;
  if (threads !== undefined && !(Number.isInteger(threads) && threads >= 1)) {
    throw new VerkError('bad_threads', `threads must be a whole number from 1, not ${threads}.`);
  }
  if (gpu && choice === 'wasm') {
    throw new VerkError('no_gpu', 'A GPU was asked for, but the wasm backend runs only on the CPU. Use `native`.');
  }
  if (gpu || plannedBackend(choice) === 'native') {
    try {
      const { activateNative } = await import('./native.js');
      return await activateNative(findNativeInstalls(), options);
    } catch (error) {
      if (choice === 'native' || gpu) throw error;
      console.error(`verk: ${messageOf(error)}\nverk: Using the slower wasm backend instead.`);
    }
  }
  const { activateWasm } = await import('./wasm.js');
  return activateWasm();
}

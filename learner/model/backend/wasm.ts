import '@tensorflow/tfjs-backend-wasm';
import * as tf from '@tensorflow/tfjs-core';
import { VerkError } from '../../../shared/errors.js';
import type { BackendInfo } from './types.js';

export async function activateWasm(): Promise<BackendInfo> {
  if (!(await tf.setBackend('wasm'))) throw new VerkError('backend_failed', 'The wasm backend did not start.');
  return { name: 'wasm', gpu: false, threads: 1, tfjs: tf.version_core };
}

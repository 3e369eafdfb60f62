import * as tf from '@tensorflow/tfjs-core';
import { beforeAll, expect } from 'vitest';
import { activateBackend } from '../../learner/model/backend/index.js';

/** `npm run test:native` runs the same tests on the native backend. */
export const TEST_BACKEND = process.env.VERK_TEST_BACKEND ?? 'wasm';

export function useTestBackend() {
  beforeAll(async () => {
    await activateBackend(TEST_BACKEND);
    expect(tf.getBackend() === 'wasm').toBe(TEST_BACKEND === 'wasm');
  });
}

import * as tf from '@tensorflow/tfjs-core';
import { expect, test } from 'vitest';
import { TEST_BACKEND, useTestBackend } from '../../test/support/backend.js';
import { TINY } from '../../test/support/cli.js';
import { scratchFolder } from '../../test/support/scratch.js';
import { loadConfig, withSetting } from '../runs/config/load.js';
import { resolveConfig } from '../runs/config/settle.js';
import { train } from './train.js';

useTestBackend();

const tinyConfig = (more) =>
  resolveConfig(
    Object.entries({ ...TINY, backend: TEST_BACKEND, ...more }).reduce(
      (raw, [key, value]) => withSetting(raw, key, value),
      loadConfig('markov-trap'),
    ),
  );

test.each([{}, { estimator: 'al', 'warmStart.retrySteps': 3 }])('100 steps leak no tensor: %j', async (more) => {
  const before = tf.memory();
  const held = [];
  const row = ({ kind }) =>
    kind === 'train' && held.push(`${tf.memory().numTensors} tensors, ${tf.memory().numBytes} bytes`);
  const config = tinyConfig({ ...more, steps: 100, 'eval.every': 50, 'checkpoint.every': 50 });
  await train({ folder: scratchFolder(), config, reporter: { note() {}, warmStart() {}, row } });
  expect(held).toEqual(new Array(100).fill(held[0]));
  expect(tf.memory()).toMatchObject({ numTensors: before.numTensors, numDataBuffers: before.numDataBuffers });
});

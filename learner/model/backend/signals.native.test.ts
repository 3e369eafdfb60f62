import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, test } from 'vitest';

const PROGRAM = `
import * as tf from '@tensorflow/tfjs-core';
import { activateBackend } from './dist/learner/model/backend/index.js';
await activateBackend('native', { gpu: false, threads: Number(process.argv[1]) });
process.on('SIGWINCH', () => {});
const [a, b] = [tf.ones([200, 1536]), tf.ones([576, 1536])];
console.error('ready');
const extremes = new Set();
for (let i = 0; i < 200; i++) {
  tf.tidy(() => [tf.min, tf.max].forEach((extreme) => extremes.add(extreme(tf.matMul(a, b, false, true)).arraySync())));
}
console.log([...extremes].join());
`;

test.each([1, 2])('signals during matrix products on %i thread(s) corrupt nothing', async (threads) => {
  const child = spawn(process.execPath, ['--input-type=module', '--eval', PROGRAM, `${threads}`]);
  let output = '';
  child.stdout.on('data', (chunk) => (output += chunk));
  await once(child.stderr, 'data');
  const storm = setInterval(() => child.kill('SIGWINCH'), 1);
  const ending = await once(child, 'close').finally(() => clearInterval(storm));
  expect([ending, output]).toEqual([[0, null], '1536\n']);
});

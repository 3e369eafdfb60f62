import { expect, test } from 'vitest';
import { resolveConfig, settleConfig } from '../../runs/config/settle.js';
import { backendFor } from './backend-choice.js';

const TOY = { env: { name: 'maze' } };

test.each([
  [{}, 'wasm'],
  [{ shortcuts: false }, 'wasm'],
  [{ backend: 'native' }, 'native'],
  [{ gpu: true }, 'auto'],
  [{ model: { width: 256 } }, 'auto'],
  [{ model: { path: './model' } }, 'auto'],
])('a new run with %j asks for %s', async (settings, backend) => {
  expect(backendFor(await settleConfig({ ...TOY, ...settings }))).toBe(backend);
});

test('a stored toy asks for what it did', () => {
  expect(backendFor(resolveConfig(TOY))).toBe('auto');
  expect(backendFor(resolveConfig({ ...TOY, backend: 'native' }))).toBe('native');
});

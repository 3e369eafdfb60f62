// Which trainer and which Python a run gets. A shell script stands in for Python.
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { scratchFolder } from '../../../test/support/scratch.js';
import { writeTinyChatModel } from '../../../test/support/stand-ins/tiny-chat-model.js';
import { writeRefusedModel } from '../../../test/support/torch.js';
import { readDecoderConfig } from '../../model/pretrained/model-files.js';
import { settleConfig } from '../../runs/config/settle.js';
import { TorchProcess } from './process.js';
import { environmentDir, findPython, pythonIn } from './python.js';

const [OWN, REFUSED] = [writeTinyChatModel(scratchFolder()), writeRefusedModel()];
const settle = (path, more = {}) => settleConfig({ env: { name: 'guess' }, model: { path }, ...more });

function script(text) {
  const path = join(scratchFolder(), 'python');
  writeFileSync(path, `#!/bin/sh\n${text}\n`, { mode: 0o755 });
  return path;
}

beforeEach(() => void vi.stubEnv('VERK_CACHE_DIR', scratchFolder()).stubEnv('VERK_PYTHON', script('exit 1')));
afterEach(() => void vi.unstubAllEnvs());

test('a refused model gets the command to run, and PyTorch once that is set up', async () => {
  expect((await settle(REFUSED)).trainer).toBeUndefined();
  expect(() => readDecoderConfig(REFUSED)).toThrow(/activation gelu is not supported.*`verk setup torch`/);
  await expect(TorchProcess.start()).rejects.toThrow('`verk setup torch`');
  const python = pythonIn(environmentDir());
  mkdirSync(dirname(python), { recursive: true });
  symlinkSync(script(''), python);
  expect(await findPython()).toBe(python);
  expect(await settle(REFUSED)).toMatchObject({ trainer: { kind: 'torch' }, lora: { targets: ['all-linear'] } });
  expect((await settle(OWN)).trainer).toBeUndefined();
  expect((await settle(REFUSED, { trainer: { kind: 'builtin' } })).trainer.kind).toBe('builtin');
  vi.stubEnv('VERK_PYTHON', script(''));
  expect(await findPython()).toBe(process.env.VERK_PYTHON);
});

test.each([
  [undefined, { trainer: { kind: 'torch' } }, 'model.path: trainer.kind = "torch" needs'],
  [OWN, { trainer: { kind: 'torch', url: 'http://127.0.0.1:1' } }, 'set it to "tinker"'],
  [OWN, { lora: { rank: 2, targets: ['w1'] } }, 'other layers need trainer.kind = "torch"'],
])('%#: settings that do not go together are refused', async (path, more, message) => {
  await expect(settle(path, more)).rejects.toThrow(message);
});

const STARTS = `read call; printf 'Welcome!\\nno newline{"id": 1, "result": 7}\\n'; read call`;

test.each([
  [`printf '{"id": 2, "resu'; kill -9 $$`, 'trainer_lost', /killed. If .* lower sampler.batchSamples/],
  ['echo Bus error >&2; exit 3', 'trainer_lost', /exit code 3:\nBus error/],
  [`echo '{"id": 2, "error": {"code": "out_of_memory", "message": "Full"}}'`, 'out_of_memory', /batchSamples.*Full/],
])('a process that goes on with `%s` fails its call', async (then, code, message) => {
  const python = new TorchProcess(script(`${STARTS}; ${then}`));
  expect(await python.call('start', {})).toBe(7);
  await expect(python.call('sample', {})).rejects.toMatchObject({ code, message: expect.stringMatching(message) });
  await python.close();
  await expect(python.call('save', {})).rejects.toThrow('PyTorch process');
});

test.each([
  [() => script('echo "ImportError: libcudart" >&2; exit 1'), /does not start[^]*libcudart[^]*verk setup torch/],
  [() => join(scratchFolder(), 'absent'), /does not start.*ENOENT/],
])('%#: a Python that cannot start says why', async (path, message) => {
  await expect(new TorchProcess(path()).call('start', {})).rejects.toThrow(message);
});

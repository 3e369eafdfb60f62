import { execFileSync } from 'node:child_process';
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'smol-toml';
import { afterAll, onTestFinished, vi } from 'vitest';
import { settleConfig } from '../../learner/runs/config/settle.js';
import { readMetrics } from '../../learner/runs/store/metrics.js';
import { openTorchTrainer } from '../../learner/trainers/torch/open.js';
import { TorchProcess } from '../../learner/trainers/torch/process.js';
import { findPython, SOURCE } from '../../learner/trainers/torch/python.js';
import { writeLuckyModel, writeSevens } from './engine-fixtures.js';
import { scratchFolder } from './scratch.js';
import { writeTinyChatModel } from './stand-ins/tiny-chat-model.js';

/** True in the project that runs the shared suites on PyTorch. */
export const WITH_TORCH = Boolean(process.env.VERK_TEST_TORCH);

const started = [];
const idle = [];
afterAll(() => Promise.all(started.map((each) => each.close())));

/** Python takes longer to start than most tests take, so a process is used again, and a trainer cannot close it. */
export async function lentProcess() {
  if (idle.length === 0) idle.push(started[started.push(await TorchProcess.start()) - 1]);
  const lent = idle.pop();
  onTestFinished(() => void idle.push(lent));
  await lent.call('start', { gpu: false, threads: 1 });
  return { call: (...call) => lent.call(...call), async close() {} };
}

export async function torchTrainer(more = {}) {
  const model = more.model ?? { path: writeTinyChatModel(scratchFolder()) };
  const config = await settleConfig({ env: { name: 'guess' }, trainer: { kind: 'torch' }, model, ...more });
  return openTorchTrainer(await lentProcess(), { config, folder: scratchFolder(), reporter: { note() {} } });
}

/** Small random models of tiny.py, with the tiny chat model's tokenizer. Gives the folder that holds them by name. */
export async function writeFamilies(names) {
  const [root, chat] = [scratchFolder(), writeTinyChatModel(scratchFolder())];
  execFileSync(await findPython(), [join(SOURCE, 'tests/tiny.py'), root, ...names], { stdio: 'pipe' });
  for (const name of names) {
    for (const file of ['tokenizer.json', 'tokenizer_config.json'])
      copyFileSync(join(chat, file), join(root, name, file));
  }
  return root;
}

/** The Python process of a running command. It needs Linux. */
export const pythonOf = ({ pid }) =>
  (readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').match(/\d+/g) ?? [])
    .map(Number)
    .find((child) => readFileSync(`/proc/${child}/cmdline`, 'utf8').includes('torch-trainer'));

/** The lucky model with an activation that verk's own learner refuses. */
export function writeRefusedModel() {
  const path = join(writeLuckyModel(), 'config.json');
  writeFileSync(path, JSON.stringify({ ...JSON.parse(readFileSync(path, 'utf8')), hidden_act: 'gelu' }));
  return join(path, '..');
}

/** A config file that trains a model on questions whose answer is 7. It names no trainer. */
export function writeSevensConfig(model, more = {}) {
  const [path, data] = [join(scratchFolder(), 'sevens.toml'), writeSevens(4, { solution: '\\boxed{7}' })];
  const config = {
    ...{ steps: 3, threads: 1, groupSize: 6, problemsPerStep: 2, env: { name: 'math' } },
    data: { train: data, test: data },
    prompts: { user: 'Answer in a box, and say nothing else: {problem}', feedback: 'No.' },
    model: { path: model },
    lora: { rank: 4 },
    sampling: { maxTokens: 3 },
    update: { learningRate: 0.002 },
    eval: { problems: 2 },
    ...more,
  };
  writeFileSync(path, stringify(config));
  return path;
}

export const untilStep = (folder, step) =>
  vi.waitUntil(() => readMetrics(folder).at(-1)?.step >= step, { timeout: 200_000, interval: 10 });

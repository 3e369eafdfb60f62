// Each command on a model that only PyTorch runs, and each way for a run to end early. They use a GPU if there is one.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import OpenAI from 'openai';
import { beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { findPython } from '../../learner/trainers/torch/python.js';
import { useTestBackend } from '../support/backend.js';
import { metricsOf, resultOf, runVerk, settings, startVerk, succeeds } from '../support/cli.js';
import { readLines, writeLuckyModel } from '../support/engine-fixtures.js';
import { startEngine } from '../support/engine-server.js';
import { scratchFolder } from '../support/scratch.js';
import { pythonOf, untilStep, writeRefusedModel, writeSevensConfig } from '../support/torch.js';

useTestBackend();

const cwd = scratchFolder();
const MODEL = writeRefusedModel();
const CONFIG = writeSevensConfig(MODEL, { warmStart: { steps: 6, batchSize: 2, learningRate: 0.02 } });
const stepsOf = (folder) => metricsOf(join(cwd, folder)).filter(({ kind }) => kind === 'train');
/** An orphan that has ended stays listed until something reaps it. */
const hasEnded = (pid) => !existsSync(`/proc/${pid}`) || /\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));

beforeAll(() => succeeds(['train', CONFIG, '--out', 'run'], { cwd }));

test('doctor takes a step on the device', async () => {
  const { torch } = JSON.parse((await runVerk(['doctor', '--json'])).stdout);
  console.log(torch.summary);
  expect(torch).toMatchObject({ status: 'ready', python: await findPython() });
});

test("an export, merged or not, gives its run's replies, and the base model does not", async () => {
  await succeeds(['export', 'run'], { cwd });
  await succeeds(['export', 'run', '--merge'], { cwd });
  const { data } = JSON.parse(readFileSync(join(cwd, 'run/config.json'), 'utf8'));
  async function replies(model, out) {
    const flags = ['--env', 'math', '--data', data.test, '--temperature', '0', '--max-tokens', '3', '--attempts', '1'];
    const wording = ['--prompt', 'Answer in a box, and say nothing else: {problem}'];
    await succeeds(['eval', '--model', model, '--out', out, ...flags, ...wording], { cwd });
    return readLines(join(cwd, out), 'trajectories.jsonl').map(({ attempts }) => attempts[0].text);
  }
  const trained = await replies('run', 'e0');
  expect(trained).toEqual(Array(4).fill('\\boxed{7}'));
  expect(await replies('run/export', 'e1')).toEqual(trained);
  expect(await replies('run/export-merged', 'e2')).toEqual(trained);
  expect(await replies(MODEL, 'e3')).not.toEqual(trained);
});

test('try plays a run, and a dry run reads no weight', async () => {
  expect(await succeeds(['try', 'run'], { cwd })).toMatch(/Attempt 1[^]*Solved/);
  expect(await succeeds(['train', CONFIG, '--dry-run'], { cwd })).toMatch(/PyTorch[^]*No weight was read/);
});

test('a served model outlives its Python process, and takes it along at the end', async () => {
  const server = startVerk(['serve', '--model', 'run', '--port', '0'], { cwd });
  onTestFinished(() => void server.child.kill());
  const [, url] = await server.sees(/ on (http\S+)/);
  const client = new OpenAI({ baseURL: `${url}/v1`, apiKey: 'token', maxRetries: 0 });
  const chat = { model: 'run', messages: [{ role: 'user', content: 'Q1' }], seed: 3 };
  const ask = async () => (await client.chat.completions.create(chat)).choices[0].message.content;
  const first = await ask();
  const killed = pythonOf(server.child);
  process.kill(killed, 'SIGKILL');
  await vi.waitFor(() => expect(existsSync(`/proc/${killed}`)).toBe(false), 60_000);
  expect(await ask()).toBe(first);
  const second = pythonOf(server.child);
  server.child.kill();
  await vi.waitFor(() => expect(hasEnded(second)).toBe(true), 60_000);
});

test('compare shares a warm start of every weight', async () => {
  const flags = ['--estimators', 'tl,cal', '--seeds', '1', '--steps', '2', '--set', 'lora.rank=0'];
  await succeeds(['compare', CONFIG, '--out', 'sweep', ...flags], { cwd });
  for (const name of ['tl', 'cal']) {
    const [first, second] = stepsOf(`sweep/runs/${name}_seed-0`);
    expect([first.kl, second.kl > 0]).toEqual([0, true]);
  }
});

test('Ctrl-C saves, kill -9 leaves no Python behind, and on a CPU each resume is exact', async () => {
  const train = (out) => ['train', CONFIG, '--out', out, '--steps', '40', ...settings({ gpu: false, threads: 2 })];
  await succeeds(train('whole'), { cwd });
  // A terminal signals the whole process group.
  const first = startVerk(train('parts'), { cwd, detached: true });
  await untilStep(join(cwd, 'parts'), 3);
  process.kill(-first.child.pid, 'SIGINT');
  expect(await first.done).toMatchObject({ code: 130 });
  const second = startVerk(['resume', 'parts'], { cwd });
  expect(Number((await second.sees(/Resuming from step (\d+)/))[1])).toBeGreaterThanOrEqual(3);
  await untilStep(join(cwd, 'parts'), 23);
  const python = pythonOf(second.child);
  second.child.kill('SIGKILL');
  await vi.waitFor(() => expect(hasEnded(python)).toBe(true), 60_000);
  await succeeds(['resume', 'parts'], { cwd });
  expect(resultOf(join(cwd, 'parts'))).toEqual(resultOf(join(cwd, 'whole')));
});

test('a run that is refused memory says what to lower, and goes on once that is lowered', async () => {
  // A real allocator refuses: any pass of more than 150 tokens asks it for an exabyte.
  const site = scratchFolder();
  const hook = `import torch
torch.nn.modules.module.register_module_forward_pre_hook(
    lambda module, inputs: torch.empty(2**58, device=inputs[0].device)
    if torch.is_grad_enabled() and isinstance(module, torch.nn.Embedding) and inputs[0].numel() > 150 else None)
print("A library prints.")`;
  writeFileSync(join(site, 'sitecustomize.py'), hook);
  const options = { cwd, env: { PYTHONPATH: [site, process.env.PYTHONPATH].filter(Boolean).join(':') } };
  const { code, output } = await runVerk(['train', writeSevensConfig(MODEL), '--out', 'full'], options);
  expect([code, output]).toEqual([
    1,
    expect.stringMatching(/verk resume[^]*out of memory; lower update.microBatchTokens/),
  ]);
  await succeeds(['resume', 'full', '--set', 'update.microBatchTokens=100'], options);
  expect(stepsOf('full')).toHaveLength(3);
});

test.each([false, true])('an engine samples from the adapter that PyTorch trains, with overlap %s', async (overlap) => {
  const model = writeLuckyModel();
  const server = await startEngine('vllm', model);
  const config = writeSevensConfig(model, {
    ...{ overlap, precision: 'float32', trainer: { kind: 'torch' }, sampler: { engine: 'vllm', url: server.url } },
    ...{ sampling: { maxTokens: 3, temperature: 1.2 }, update: { learningRate: 0.02 } },
  });
  await succeeds(['train', config, '--out', `engine-${overlap}`], { cwd });
  const steps = stepsOf(`engine-${overlap}`);
  expect(steps.at(-1).kl).toBeGreaterThan(1e-3);
  // With overlap, later batches are sampled by weights that are a step old.
  expect(steps.map(({ samplerGap }) => (samplerGap ?? NaN) < 1e-4)).toEqual([true, !overlap, !overlap]);
  expect(server.engine.adapters.size).toBe(0);
});

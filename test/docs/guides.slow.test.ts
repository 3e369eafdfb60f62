import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { writeTinyChatModel } from '../support/stand-ins/tiny-chat-model.js';
import { PACKAGE_ROOT } from '../../learner/base/package-root.js';
import { startLocalEdge } from '../../learner/workerd/local-edge.js';
import { settings } from '../support/cli.js';
import { writeSevens } from '../support/engine-fixtures.js';
import { follow, project } from '../support/guides.js';
import { writeDialogues } from '../support/dialogues.js';
import { blocksOf } from '../support/manual.js';
import { scratchFolder } from '../support/scratch.js';

const tinyChatModel = () => ({
  ...{ 'model.path': writeTinyChatModel(scratchFolder()), backend: 'wasm', problemsPerStep: 2, groupSize: 2 },
  ...{ 'warmStart.steps': 1, 'warmStart.retrySteps': 1, 'warmStart.batchSize': 2, 'eval.problems': 2 },
});

test('"Try it", "Evaluate a model" and "Reports and comparisons" print what they show', async () => {
  const cwd = project();
  await follow('docs/try.md', { cwd, unlike: /verk try/ });
  await follow('docs/eval.md', { cwd });
  const compare = ['--steps', 1, ...settings({ 'warmStart.retrySteps': 1, groupSize: 4, 'eval.problems': 8 })];
  const outputs = await follow('docs/reports.md', {
    cwd,
    smaller: { compare: [...compare, '--seeds', 2] },
    unlike: /compare/,
  });
  expect(outputs.at(-1)).toMatch(/won[^]*cal: final Ver@4/);
});

test('"Bring your own task" writes, trains and serves a task', async () => {
  const outputs = await follow('docs/own-task.md', { unlike: /curl/, until: /task-server/ });
  // Blind guesses cannot pass 3/7, which 350 trajectories measure to within 0.08.
  expect(Number(/step 60: Ver@3 (\S+)/.exec(outputs[1])[1])).toBeGreaterThan(0.51);
  expect(JSON.parse(outputs.at(-1)).verk.attempts[0]).toHaveProperty('content');
});

test('"Training" runs and resumes, with a tiny model', async () => {
  const outputs = await follow('docs/training.md', { smaller: { train: settings(tinyChatModel()) } });
  expect(outputs.at(-1)).toContain('eval at step 20');
});

test('"Serve the loop" serves and exports a run, with a tiny model', async () => {
  const smaller = { train: ['--steps', 1, ...settings(tinyChatModel())] };
  // test/llama-cpp follows the section on llama.cpp.
  const outputs = await follow('docs/serve.md', { smaller, skip: /--upstream|gguf|:8080/, until: /^vllm/ });
  expect(outputs.at(-1)).toContain('serving.json');
});

test('"Text to SQL" evaluates, trains, serves and asks, with a tiny model', async () => {
  const cwd = project();
  cpSync(join(PACKAGE_ROOT, 'examples/sql'), cwd, {
    recursive: true,
    filter: (path) => !/sql.(node_modules|runs)/.test(path),
  });
  const model = tinyChatModel();
  const outputs = await follow('docs/sql.md', {
    cwd,
    smaller: {
      eval: ['--model', model['model.path'], '--backend', 'wasm', '--problems', 2],
      train: ['--steps', 1, ...settings({ ...model, 'sampling.maxTokens': 128 })],
    },
    skip: /^cd |^npm |setup native/,
    unlike: /./,
    until: /pack\.mjs/,
  });
  expect(outputs.at(-1)).toMatch(/-> .*\nNot accepted, after \d+ tokens/s);
});

test('"From traffic to a small model" goes twice round its circle, with a tiny model and made-up dialogues', async () => {
  const cwd = project();
  cpSync(join(PACKAGE_ROOT, 'examples/tools'), cwd, {
    recursive: true,
    filter: (path) => !/tools.(node_modules|runs|.*jsonl)/.test(path),
  });
  writeDialogues(join(cwd, 'sgd'));
  const { 'model.path': model, ...small } = { ...tinyChatModel(), 'sampling.maxTokens': 128, steps: 1 };
  const config = join(cwd, 'verk.toml');
  writeFileSync(config, readFileSync(config, 'utf8').replace(/^path = .*/m, `path = ${JSON.stringify(model)}`));
  const outputs = await follow('docs/traffic.md', {
    cwd,
    skip: /^cd |^npm |^git |setup torch/,
    rewrite: (line) => line.replace(/-n (\+?)\d+/, (_, from) => `-n ${from}${from ? 5 : 4}`),
    smaller: { train: settings({ ...small, precision: 'float32' }) },
    unlike: /verk (train|eval)|week-[23]/,
  });
  expect(outputs.join('')).toContain('8 rows: 4 labelled, 4 had an answer');
  // The tiny model passes no check, and the app loses nothing by that.
  expect(outputs.at(-2)).toContain('4 rows: 4 correct');
  expect(outputs.at(-1)).toMatch(/4 100.0% +the fallback/);
});

test('"Call the API" prints what it shows', async () => {
  const edge = await startLocalEdge();
  onTestFinished(edge.stop);
  expect(await follow('docs/call-api.md', { env: { VERK_EDGE_URL: edge.url } })).toEqual([
    blocksOf('docs/call-api.md').at(-1).text,
  ]);
});

test('the run of "Train on GPUs" passes a dry run, with a tiny model on the CPU', async () => {
  const data = writeSevens(300);
  const here = {
    gpu: false,
    backend: 'wasm',
    'model.path': writeTinyChatModel(scratchFolder()),
    'data.train': data,
    'data.test': data,
  };
  const smaller = { train: [...settings(here), '--dry-run'] };
  expect((await follow('docs/gpu.md', { smaller, skip: /^(?!verk train paper)/ }))[0]).toContain(
    '58 steps of 5120 trajectories',
  );
});

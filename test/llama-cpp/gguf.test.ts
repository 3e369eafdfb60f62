// The manual's way from a run to llama.cpp and Ollama, with the real SmolLM2, converter and servers.
import { execFileSync, spawn } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { join } from 'node:path';
import { beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { settings, succeeds } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';

const tools = process.env.VERK_LLAMA_CPP;
const cwd = scratchFolder();
const RUN = {
  ...{ 'model.path': process.env.VERK_SMOLLM2, precision: 'float32', threads: 1, 'sampling.temperature': 0.9 },
  ...{
    'warmStart.steps': 6,
    'warmStart.retrySteps': 4,
    'warmStart.batchSize': 4,
    'eval.problems': 12,
    'eval.untrained': false,
  },
};

async function evaluated(out, ...more) {
  await succeeds(['eval', '--model', 'run', '--out', out, ...more], { cwd });
  const lines = readFileSync(join(cwd, out, 'trajectories.jsonl'), 'utf8')
    .trimEnd()
    .split('\n');
  return lines.map((line) => JSON.parse(line).attempts.map(({ text }) => text));
}

async function started(program, args, url, env) {
  const server = spawn(program, args, { stdio: 'ignore', cwd, env: { ...process.env, ...env } });
  onTestFinished(() => void server.kill());
  await vi.waitFor(async () => expect((await fetch(url)).ok).toBe(true), { timeout: 120_000, interval: 500 });
}

let own;
beforeAll(async () => {
  expect(Object.keys(networkInterfaces())).toEqual(['lo']);
  await succeeds(['train', 'guess-chat', '--out', 'run', '--steps', '0', ...settings(RUN)], { cwd });
  await succeeds(['export', 'run', '--best', '--merge', '--out', 'merged'], { cwd });
  const source = readdirSync(tools).find((name) => /^llama_cpp_python-[\d.]+$/.test(name));
  const converter = join(tools, source, 'vendor/llama.cpp/convert_hf_to_gguf.py');
  // In float32, so that greedy replies can be compared.
  execFileSync(process.env.VERK_PYTHON, [converter, 'merged', '--outtype', 'f32', '--outfile', 'merged/model.gguf'], {
    cwd,
    env: { ...process.env, PYTHONPATH: join(tools, 'python') },
    stdio: 'pipe',
  });
  own = await evaluated('own', '--temperature', '0');
  expect(own.flat().every((text) => /^\d$/.test(text))).toBe(true);
});

test("llama.cpp gives the run's own greedy replies, and samples as the run did", async () => {
  const url = 'http://127.0.0.1:8081';
  const flags =
    '--model merged/model.gguf --jinja --offline --host 127.0.0.1 --port 8081 --parallel 1 --threads 1 --slots';
  await started(join(tools, 'bin/llama-server'), flags.split(' '), `${url}/health`);
  expect(await evaluated('greedy', '--url', url, '--temperature', '0')).toEqual(own);
  await evaluated('sampled', '--url', url, '--problems', '2', '--logprobs');
  const [{ params }] = await (await fetch(`${url}/slots`)).json();
  expect(params).toMatchObject({ temperature: expect.closeTo(0.9), top_k: 0, top_p: 1, min_p: 0, repeat_penalty: 1 });
});

test("Ollama gives the run's own greedy replies, and has its sampling", async () => {
  const url = 'http://127.0.0.1:11435';
  const env = { OLLAMA_HOST: url, HOME: scratchFolder(), OLLAMA_NO_CLOUD: '1' };
  const ollama = join(tools, 'ollama/bin/ollama');
  await started(ollama, ['serve'], url, env);
  const run = (...args) =>
    execFileSync(ollama, args, { cwd, env: { ...process.env, ...env }, encoding: 'utf8', stdio: 'pipe' });
  run('create', 'tuned', '--file', 'merged/Modelfile');
  expect(run('show', 'tuned', '--parameters')).toMatch(/top_k +0/);
  expect(await evaluated('ollama', '--url', url, '--temperature', '0')).toEqual(own);
});

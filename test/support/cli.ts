import { spawn } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll } from 'vitest';

const BIN = fileURLToPath(new URL('../../bin/verk.js', import.meta.url));

const running = new Set();
afterAll(() => running.forEach((child) => child.kill('SIGKILL')));

/** Starts the real command. `done` gives its exit code and all that it printed; `sees` waits for a pattern in that. */
export function startVerk(args, { env = {}, nodeArgs = [], ...options } = {}) {
  const child = spawn(process.execPath, [...nodeArgs, BIN, ...args], { env: { ...process.env, ...env }, ...options });
  running.add(child);
  let output = '';
  let stdout = '';
  let stderr = '';
  child.stdout.on('data', (chunk) => (stdout += chunk));
  child.stderr.on('data', (chunk) => (stderr += chunk));
  const watchers = [];
  for (const stream of [child.stdout, child.stderr]) {
    // A chunk may end inside a character.
    stream.setEncoding('utf8');
    stream.on('data', (chunk) => {
      output += chunk;
      watchers.forEach((check) => check());
    });
  }
  // `close` also waits for the local Worker, which shares these pipes, so an orphan would hang the test.
  const done = new Promise((resolve) =>
    child.on('close', (code, signal) => resolve({ code, signal, output, stdout, stderr })),
  );
  done.then(() => running.delete(child));
  const sees = (pattern) =>
    new Promise((resolve, reject) => {
      const check = () => pattern.test(output) && resolve(pattern.exec(output));
      watchers.push(check);
      check();
      done.then(() => reject(new Error(`ended without printing ${pattern}:\n${output}`)));
    });
  return { child, done, sees };
}

export const runVerk = (args, options) => startVerk(args, options).done;

export async function succeeds(args, options) {
  const { code, output } = await runVerk(args, options);
  if (code !== 0) throw new Error(`verk ${args.join(' ')} ended with ${code}:\n${output}`);
  return output;
}

/** The options of a command that meets a fault of disk-fault.js. */
export const withDiskFault = (fault) => ({
  nodeArgs: ['--import', new URL('disk-fault.js', import.meta.url).href],
  env: { DISK_FAULT: fault },
});

export const settings = (values) => Object.entries(values).flatMap(([key, value]) => ['--set', `${key}=${value}`]);

/** The trap preset, shrunk until a step takes a few milliseconds, but with rewards that still vary. */
export const TINY = {
  ...{ 'env.hubs': 2, 'env.statesPerHub': 4, 'model.width': 16, 'model.layers': 1, 'model.heads': 2 },
  ...{
    'warmStart.steps': 20,
    'warmStart.batchSize': 8,
    'warmStart.learningRate': 0.02,
    problemsPerStep: 4,
    groupSize: 6,
  },
  ...{ 'eval.problems': 24, 'eval.every': 4, 'eval.samples': 4, 'checkpoint.every': 3 },
};

export const tinyRun = (folder, steps, more = {}) => [
  'train',
  'markov-trap',
  '--out',
  folder,
  '--steps',
  `${steps}`,
  ...settings({ ...TINY, ...more }),
];

export function metricsOf(folder) {
  const lines = readFileSync(join(folder, 'metrics.jsonl'), 'utf8').trimEnd().split('\n');
  return lines.map((line) => JSON.parse(line));
}

/** All that two equal runs have in common: the metrics without their timings, and the last checkpoint's bytes. */
export function resultOf(folder) {
  const last = readdirSync(join(folder, 'checkpoints'))
    .filter((name) => /^step-\d+$/.test(name))
    .sort()
    .at(-1);
  const bytes = (file) => readFileSync(join(folder, 'checkpoints', last, `${file}.safetensors`), 'base64');
  const rows = metricsOf(folder).map(({ seconds, phaseSeconds, ...row }) => row);
  return { rows, last, tensors: ['model', 'optimiser', 'reference'].map(bytes) };
}

// Peak memory of one training step, through the real command line and Worker. Linux only.
//   npm run bench:memory -- [--model DIR] [--max-tokens N] [--set key=value]...
// Without --model it makes a random model of Qwen3-0.6B's shape. --lengths measures passes of 1,024 and 8,192 tokens instead.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { PACKAGE_ROOT } from '../../learner/base/package-root.js';
import { memoryNeeds } from '../../learner/trainers/tfjs/memory/memory-check.js';
import { readDecoderConfig } from '../../learner/model/pretrained/model-files.js';
import { readRunConfig, writeRunConfig } from '../../learner/runs/store/folder.js';
import type { MetricRow, TrainRow } from '../../learner/runs/store/metrics.js';
import { writeQwen3Shape } from '../../test/support/stand-ins/qwen3-shape.js';
import { treePeakBytes } from '../speed/process.js';

const VERK = join(PACKAGE_ROOT, 'bin/verk.js');
const POLL_MILLISECONDS = 200;

// With this seed both first attempts fail and one second attempt succeeds: full length, and advantages that are not 0.
const CONFIG = `
seed = 69
precision = "bfloat16"
groupSize = 2
problemsPerStep = 1
maxAttempts = 2
env.name = "math"
lora.rank = 16
update.learningRate = 1e-5
eval.problems = 1
`;

/** Runs verk until it exits or `isDone`, and gives its peak memory. */
async function watch(args: string[], isDone = (): boolean => false): Promise<number> {
  const child = spawn(process.execPath, [VERK, ...args], { stdio: 'inherit' });
  let peak = 0;
  const timer = setInterval(() => {
    peak = Math.max(peak, treePeakBytes(child.pid ?? 0));
    if (!child.killed && isDone()) child.kill('SIGINT');
  }, POLL_MILLISECONDS);
  const [status] = await once(child, 'exit');
  clearInterval(timer);
  if (status !== 0 && !child.killed) throw new Error(`verk ${args[0]} failed`);
  return peak;
}

function trainRow(run: string): TrainRow | undefined {
  const lines = readFileSync(join(run, 'metrics.jsonl'), 'utf8').split('\n').slice(0, -1);
  return lines.map((line) => JSON.parse(line) as MetricRow).find((row) => row.kind === 'train');
}

const { values } = parseArgs({
  options: {
    lengths: { type: 'boolean' },
    model: { type: 'string' },
    'max-tokens': { type: 'string' },
    set: { type: 'string', multiple: true },
  },
});
const gigabytes = (bytes: number): string => `${(bytes / 1e9).toFixed(2)} GB`;

function measureLengths(model: string): void {
  for (const tokens of ['1024', '8192']) {
    const printed = execFileSync(process.execPath, [join(PACKAGE_ROOT, 'dist/bench/memory/lengths.js'), model, tokens]);
    const { measured, estimate } = JSON.parse(String(printed)) as { measured: number; estimate: number };
    console.log(`A pass over ${tokens} tokens adds ${gigabytes(measured)}; estimated ${gigabytes(estimate)}`);
  }
}

async function measureStep(folder: string, model: string): Promise<void> {
  const [config, run, train, test] = ['config.toml', 'run', 'train.jsonl', 'test.jsonl'].map((name) =>
    join(folder, name),
  );
  writeFileSync(config, CONFIG);
  writeFileSync(
    train,
    JSON.stringify({ problem: 'How many primes lie below 18? Discuss each at length.', answer: '7' }),
  );
  writeFileSync(test, JSON.stringify({ problem: 'What is 2 + 5?', answer: '7' }));

  // A run evaluates before its first step and after its last, which on a CPU would triple the wait. So the first
  // evaluation is made with a cap of one token, and the last is interrupted, which also saves a checkpoint.
  const settings = [`model.path=${model}`, `data.train=${train}`, `data.test=${test}`, 'sampling.maxTokens=1'];
  const flags = [...settings, ...(values.set ?? [])].flatMap((setting) => ['--set', setting]);
  const atStart = await watch(['train', config, '--out', run, '--steps', '0', ...flags]);
  const stored = readRunConfig(run);
  writeRunConfig(run, { ...stored, sampling: { ...stored.sampling, maxTokens: Number(values['max-tokens'] ?? 512) } });
  const peak = Math.max(atStart, await watch(['resume', run, '--steps', '1'], () => trainRow(run) !== undefined));

  const row = trainRow(run);
  console.log(JSON.stringify(row));
  const [need] = memoryNeeds(readDecoderConfig(model), readRunConfig(run), { backend: 'native', hostBytes: Infinity });
  console.log(`Peak resident memory: ${gigabytes(peak)}; estimated ${gigabytes(need.bytes)}`);
  if (!values.model && !row?.gradientNorm) throw new Error('every advantage was 0; try another --set seed=N');
}

const folder = mkdtempSync(join(tmpdir(), 'verk-memory-'));
try {
  const model = values.model ?? join(folder, 'model');
  if (!values.model) writeQwen3Shape(model, '\\boxed{7}');
  if (values.lengths) measureLengths(model);
  else await measureStep(folder, model);
} finally {
  rmSync(folder, { recursive: true, force: true });
}

// What `verk setup torch` and `verk doctor` run: a few tokens and one LoRA step of a tiny model, beside the CPU's.
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { range } from '../../../shared/arrays.js';
import { VerkError } from '../../../shared/errors.js';
import { nvidiaGpus } from '../../model/backend/nvidia.js';
import type { ScoredSequence } from '../../model/scores.js';
import type { OpenSpec, Started } from './calls.js';
import { precisionOn } from './fit-to-device.js';
import { TorchModel } from './model.js';
import { TorchProcess } from './process.js';

const LIMITS = { batchSamples: 4, batchTokens: 512, microBatchTokens: 512 };
const LORA = { rank: 4, alpha: 8, targets: ['all-linear'], seed: 0 };
const CONTEXT = range(16);
const TOLERANCE = { float32: 0.001, bfloat16: 0.05 };

export interface SelfTest extends Started {
  python: string;
  precision: OpenSpec['precision'];
  /** From the CPU's in float32: the largest of any log-prob, sampled or after the step, and of the gradient's norm as a share. */
  difference: number;
}

async function update(model: TorchModel, rows: ScoredSequence[]): Promise<{ norm: number; logProbs: number[] }> {
  await model.process.call('make_trainable', {});
  const before = await model.score(rows, () => -1, { temperature: 1, recompute: true });
  const norm = await model.process.call('step', {
    learning_rate: 1e-3,
    betas: [0.9, 0.95],
    weight_decay: 0,
    max_norm: 1,
  });
  const after = await model.score(rows, 'policy', { temperature: 1 });
  return { norm: norm ?? NaN, logProbs: [before.logProbs, after.logProbs].flat(2) };
}

async function compare(process: TorchProcess, path: string): Promise<SelfTest> {
  const started = await process.call('start', {});
  const precision = precisionOn(started.device);
  await process.call('write_tiny_model', { folder: path });
  const model = await TorchModel.open(process, { path, trust: false, lora: LORA, precision }, LIMITS);
  const requests = range(4).map((seed) => ({ context: CONTEXT, seed, stopTokens: [], maxTokens: 8 }));
  const samples = await model.sample(requests, { temperature: 1, topK: 20, topP: 0.95 });
  const rows = samples.map(({ tokens }) => ({
    tokens: [...CONTEXT, ...tokens],
    scored: tokens.map((_, at) => CONTEXT.length + at),
  }));
  const found = await update(model, rows);
  await process.call('start', { gpu: false });
  const onCpu = await TorchModel.open(process, { path, trust: false, lora: LORA, precision: 'float32' }, LIMITS);
  const expected = await update(onCpu, rows);
  const gaps = [found.logProbs, samples.flatMap(({ logProbs = [] }) => logProbs)].flatMap((logProbs) =>
    logProbs.map((logProb, at) => Math.abs(logProb - expected.logProbs[at])),
  );
  const difference = Math.max(Math.abs(found.norm / expected.norm - 1), ...gaps);
  if (difference < TOLERANCE[precision]) return { ...started, python: process.python, precision, difference };
  throw new VerkError('torch_failed', `a step on the ${started.device.name} differs from the CPU's by ${difference}`);
}

export async function selfTest(python: string): Promise<SelfTest> {
  const folder = mkdtempSync(join(tmpdir(), 'verk-torch-'));
  const process = new TorchProcess(python);
  try {
    return await compare(process, folder);
  } finally {
    await process.close();
    rmSync(folder, { recursive: true, force: true });
  }
}

export const describeTorch = ({ versions, device }: SelfTest): string =>
  `PyTorch ${versions.torch} with transformers ${versions.transformers}, on the ${device.name}`;

/** The device file of AMD's driver for computing. */
const AMD_GPU = '/dev/kfd';

export async function unusedGpuAdvice({ device }: SelfTest): Promise<string[]> {
  if (device.type !== 'cpu' || ((await nvidiaGpus()).length === 0 && !existsSync(AMD_GPU))) return [];
  return [
    "PyTorch cannot use this machine's GPU. PyPI's build is for Linux with NVIDIA's driver 580 or later. " +
      'For another build, take its index from pytorch.org and run `verk setup torch --index-url URL`.',
  ];
}

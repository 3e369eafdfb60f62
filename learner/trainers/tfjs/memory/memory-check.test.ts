import { expect, test } from 'vitest';
import { QWEN3_0_6B } from '../../../../test/support/stand-ins/qwen3-shape.js';
import type { Machine } from '../../../model/backend/machine.js';
import type { Config } from '../../../runs/config/config.js';
import { loadConfig, withOverrides } from '../../../runs/config/load.js';
import { resolveConfig, settleConfig } from '../../../runs/config/settle.js';
import { fitBatches } from './fit-batches.js';
import { judgeMemory } from './memory-check.js';
import { estimateMemory, totalOf } from './memory-estimate.js';

const configWith = (settings: object = {}): Config =>
  resolveConfig({ env: { name: 'maze' }, model: { path: 'model' }, lora: { rank: 16 }, ...settings });
const judge = (settings: object, machine: Partial<Machine>) => (): string =>
  judgeMemory(QWEN3_0_6B, configWith(settings), { backend: 'native', hostBytes: 16e9, ...machine });
const SMALL_BATCH = { sampler: { batchSamples: 4 } };
const LARGE_BATCH = { sampler: { batchSamples: 64 } };

test('weights are counted exactly, and a full fine-tune holds them five times', () => {
  const bytes = 4 * 596_049_920;
  const resident = (rank: number): object => estimateMemory(QWEN3_0_6B, configWith({ lora: { rank } }), 'cpu').resident;
  expect(resident(16)).toMatchObject({ weights: bytes, adapter: 4 * 10_092_544 });
  expect(totalOf(resident(0))).toBe(5 * bytes);
});

test('an inference engine takes the KV cache away, and recomputing most of the activations', () => {
  const phases = (settings: object) => estimateMemory(QWEN3_0_6B, configWith(settings), 'cpu').phases;
  expect(phases({ sampler: { engine: 'vllm', url: 'http://127.0.0.1:1' } }).sampling).toEqual({});
  expect(totalOf(phases({ update: { recompute: false } }).update)).toBeGreaterThan(5 * totalOf(phases({}).update));
});

test('the prefix cache counts with its limit, and beside the update too if sampling overlaps that', () => {
  const cached = (settings: object) => {
    const { sampling, update } = estimateMemory(QWEN3_0_6B, configWith(settings), 'cpu').phases;
    return [sampling, update].map((parts) => Number(((parts['prefix cache'] ?? 0) / 1e9).toFixed(2)));
  };
  expect(cached({})).toEqual([0, 0]);
  expect(cached({ shortcuts: true })).toEqual([1, 0]);
  expect(cached({ shortcuts: true, overlap: true, sampler: { cacheGigabytes: 3 } })).toEqual([3, 3]);
});

test('a run that fits gets a line with its parts', () => {
  expect(judge(SMALL_BATCH, {})()).toMatch(/^Memory: about \d\.\d GB of the 16\.0 GB of RAM \(weights 2\.4, /);
});

test('a refusal names only the changes that would help, and can be overruled', () => {
  const full = { ...SMALL_BATCH, lora: { rank: 0 } };
  expect(judge(full, { hostBytes: 12e9 })).toThrow(
    /Try --set lora\.rank=16 \(leaves \d\.\d GB\), or --set precision=bfloat16 \(leaves [\d.]+ GB\), or a smaller model\./,
  );
  expect(judge(LARGE_BATCH, { hostBytes: 8e9 })).toThrow(/KV cache.*Try .*--set sampler\.batchSamples=16/);
  expect(judge({ ...full, model: { path: 'model', checkMemory: false } }, { hostBytes: 12e9 })()).toMatch(/^Memory: /);
});

test("wasm's heap and a GPU's memory are limits of their own", () => {
  expect(judge(SMALL_BATCH, { backend: 'wasm', hostBytes: 1e12 })).toThrow(/4\.3 GB of the wasm .* --backend native/);
  expect(judge(LARGE_BATCH, { hostBytes: 1e12, gpuBytes: 8e9 })).toThrow('8.0 GB of GPU memory');
  expect(judge({}, { hostBytes: 8e9, gpuBytes: 80e9 })()).toContain('80.0 GB of GPU memory');
  expect(judge({}, { hostBytes: 2e9, gpuBytes: 80e9 })).toThrow('2.0 GB of RAM');
});

test("the paper's run fits a card of 80 GB, and a LoRA run's batches follow what is free", async () => {
  const model = { ...QWEN3_0_6B, width: 2560, layers: 36, heads: 32, mlpWidth: 9728 };
  const fitted = async (freeBytes: number, ...more: string[]): Promise<Config> => {
    const set = ['model.path=m', 'data.train=a', 'data.test=b', ...more];
    const machine = { backend: 'native', hostBytes: 2e11, gpuBytes: 80e9, freeBytes } as const;
    const config = fitBatches(model, await settleConfig(withOverrides(loadConfig('paper/math-k2'), { set })), machine);
    expect(judgeMemory(model, config, machine)).toContain('of the 80.0 GB of GPU memory');
    return config;
  };
  expect((await fitted(80e9)).sampler.batchSamples).toBeGreaterThanOrEqual(32);
  const [roomy, tight] = [await fitted(80e9, 'lora.rank=16'), await fitted(16e9, 'lora.rank=16')];
  expect(roomy.sampler.batchSamples).toBeGreaterThanOrEqual(8 * tight.sampler.batchSamples);
  expect(roomy.update.microBatchTokens).toBeGreaterThan(tight.update.microBatchTokens);
});

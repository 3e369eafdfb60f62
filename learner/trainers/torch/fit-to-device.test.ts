import { expect, test } from 'vitest';
import { resolveConfig } from '../../runs/config/settle.js';
import { fitToDevice } from './fit-to-device.js';

/** Qwen3-4B's. */
const SIZE = { parameters: 4e9, layers: 36, width: 2560, cached: 73_728 };

function fit(gigabytes, more = {}) {
  const usual = { env: { name: 'guess' }, model: { path: 'm' }, lora: { rank: 16 }, fitBatches: true };
  const config = resolveConfig({ ...usual, trainer: { kind: 'torch' }, ...more });
  const device = { type: 'cuda', has_bfloat16: true, free_bytes: gigabytes * 1e9 };
  return fitToDevice(config, { ...SIZE, trained: config.lora.rank ? 3e7 : 4e9 }, device, () => {});
}
const batches = ({ sampler, update }) => [sampler.batchSamples, update.microBatchTokens];

test('batches grow with the memory that the weights leave, unless they are set', () => {
  expect([9, 12, 80].map((gigabytes) => batches(fit(gigabytes)))).toEqual([
    [1, 128],
    [4, 1024],
    [64, 4096],
  ]);
  expect(fit(80)).toMatchObject({ precision: 'bfloat16', fitBatches: undefined });
  expect(batches(fit(80, { fitBatches: false, sampler: { batchSamples: 3 } }))).toEqual([3, 512]);
});

test('weights that cannot fit are refused with what would help, unless the check is off', () => {
  expect(() => fit(24, { lora: { rank: 0 } })).toThrow('80.0 GB of 24.0 GB. Try --set lora.rank=16, or a smaller');
  expect(() => fit(12, { precision: 'float32' })).toThrow('Try --set precision=bfloat16');
  expect(batches(fit(4, { model: { path: 'm', checkMemory: false } }))).toEqual([1, 128]);
});

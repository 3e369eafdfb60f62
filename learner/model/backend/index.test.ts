import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { join } from 'node:path';
import * as tf from '@tensorflow/tfjs-core';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { diagnose, formatDiagnosis } from './diagnosis.js';
import { activateBackend, plannedBackend } from './index.js';
import { cacheDir, installIn, nativeDir, TFJS_NODE_VERSION } from './installs.js';
import { nativeEnvironment } from './native-environment.js';
import { driverFault, parseGpus } from './nvidia.js';

let cache: string;
beforeEach(() => {
  cache = mkdtempSync(join(tmpdir(), 'verk-cache-'));
  vi.stubEnv('VERK_CACHE_DIR', cache);
});
afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
  rmSync(cache, { recursive: true });
});

describe('with no native backend', () => {
  it('runs on wasm and says nothing', async () => {
    const stderr = vi.spyOn(console, 'error');
    expect(plannedBackend('auto')).toBe('wasm');
    expect(await activateBackend('auto')).toMatchObject({ name: 'wasm', gpu: false, tfjs: TFJS_NODE_VERSION });
    expect([tf.getBackend(), tf.add(1, 2).arraySync()]).toEqual(['wasm', 3]);
    expect(stderr).not.toHaveBeenCalled();
  });

  it('says how to get one', async () => {
    await expect(activateBackend('native')).rejects.toThrow('verk setup native');
    await expect(activateBackend('auto', { gpu: true })).rejects.toThrow('verk setup native');
    await expect(activateBackend('wasm', { gpu: true })).rejects.toMatchObject({ code: 'no_gpu' });
  });

  it('is diagnosed so', async () => {
    const found = await diagnose();
    expect(found).toMatchObject({ backend: 'wasm', gpu: false, native: { status: 'absent' }, cacheDir: cache });
    expect(formatDiagnosis(found)).toContain('verk setup native');
  });

  it('does not take an interrupted setup for one', () => {
    mkdirSync(installIn(`${nativeDir()}.partial-1`).packageDir, { recursive: true });
    expect(plannedBackend('auto')).toBe('wasm');
  });
});

describe('with a broken native backend', () => {
  beforeEach(() => void mkdirSync(installIn(nativeDir()).packageDir, { recursive: true }));

  it('falls back aloud under auto', async () => {
    const stderr = vi.spyOn(console, 'error').mockImplementation(() => undefined);
    expect(plannedBackend('auto')).toBe('native');
    expect((await activateBackend('auto')).name).toBe('wasm');
    expect(stderr).toHaveBeenCalledWith(expect.stringContaining('failed to load'));
  });

  it('fails if it was asked for', async () => {
    await expect(activateBackend('native')).rejects.toMatchObject({ code: 'native_broken' });
  });

  it('does not excuse a bad thread count', async () => {
    await expect(activateBackend('auto', { threads: 0 })).rejects.toMatchObject({ code: 'bad_threads' });
  });
});

it('finds the cache folder', () => {
  expect(cacheDir({ VERK_CACHE_DIR: '/a', XDG_CACHE_HOME: '/b' })).toBe('/a');
  expect(cacheDir({ VERK_CACHE_DIR: '', XDG_CACHE_HOME: '/b' })).toBe('/b/verk');
  expect(cacheDir({})).toBe(join(homedir(), '.cache', 'verk'));
});

it("ranks options over the user's variables, and those over defaults", () => {
  const env = { TF_NUM_INTRAOP_THREADS: '7', TF_CPP_MIN_LOG_LEVEL: '0' };
  expect(nativeEnvironment(installIn(cache), {}, env)).toMatchObject(env);
  expect(nativeEnvironment(installIn(cache), { threads: 3, gpu: false }, env)).toMatchObject({
    TF_NUM_INTRAOP_THREADS: '3',
    CUDA_VISIBLE_DEVICES: '-1',
  });
});

it.each([
  ['NVIDIA H100 80GB HBM3, 81559, 535.104.05, 81000, 9.0', '555'],
  ['NVIDIA H100 PCIe, 81559, 550.54.15', '555'],
  ['NVIDIA H100 PCIe, 81559, 555.42.02, 81000, 9.0', undefined],
  ['NVIDIA A100-SXM4-80GB, 81920, 535.104.05, 81000, 8.0', undefined],
  ['Tesla T4, 15360, 470.82.01, 15000, 7.5', '525'],
])('%s needs driver %s', (line, needed) =>
  expect(driverFault(parseGpus(line)[0])?.match(/driver (\d+)/)[1]).toBe(needed),
);

it('reads the output of nvidia-smi', () => {
  expect(parseGpus('NVIDIA L4, 23034, 550.90.07, 100\nNVIDIA GB10, [N/A], 580.95, [N/A]\n')).toEqual([
    { name: 'NVIDIA L4', memoryBytes: 23034 * 2 ** 20, driver: '550.90.07', freeBytes: 100 * 2 ** 20 },
    { name: 'NVIDIA GB10', memoryBytes: null, driver: '580.95', freeBytes: null },
  ]);
  expect(parseGpus('No devices were found\n')).toEqual([]);
});

import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import { checkPlatform, findTools } from './prerequisites.js';
import { buildAtomically } from './staging.js';
import { linkCudaLibraries } from './steps.js';

let root: string;
beforeEach(() => void (root = mkdtempSync(join(tmpdir(), 'verk-setup-'))));
afterEach(() => rmSync(root, { recursive: true }));

function write(path: string, text = ''): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text, { mode: 0o755 });
}

describe('prerequisites', () => {
  it('names every missing tool at once', async () => {
    await expect(findTools({ PATH: root })).rejects.toThrow(/C\+\+17 compiler.*Python 3.9 or later.*npm.*tar/s);
  });

  it('tells a Python without pip from no Python', async () => {
    write(join(root, 'python3'), '#!/bin/sh\ncase "$2" in *version_info*) exit 0;; *) exit 1;; esac\n');
    await expect(findTools({ PATH: root })).rejects.toThrow('pip or venv for python3');
  });

  it('offers a way on from another system', () => {
    expect(() => checkPlatform('win32', 'x64')).toThrow('WSL 2');
    expect(() => checkPlatform('darwin', 'arm64')).toThrow('wasm backend');
  });
});

describe('buildAtomically', () => {
  it('shows nothing until the folder is whole', async () => {
    const target = join(root, 'native');
    await buildAtomically(target, async (dir) => {
      write(join(dir, 'file'));
      expect(existsSync(target)).toBe(false);
    });
    expect(readdirSync(root, { recursive: true })).toEqual(['native', 'native/file']);
  });

  it('keeps the old folder until a new one succeeds', async () => {
    const target = join(root, 'native');
    write(join(target, 'old'));
    await expect(buildAtomically(target, () => Promise.reject(new Error('no disk')))).rejects.toThrow('no disk');
    expect(readdirSync(root, { recursive: true })).toEqual(['native', 'native/old']);
    await buildAtomically(target, async (dir) => write(join(dir, 'new')));
    expect(readdirSync(root, { recursive: true })).toEqual(['native', 'native/new']);
  });

  it('clears what a killed setup left, and spares a running one', async () => {
    const ended = spawnSync(process.execPath, ['--version']).pid;
    for (const pid of [ended, process.ppid]) mkdirSync(join(root, `native.partial-${pid}`));
    await buildAtomically(join(root, 'native'), () => Promise.resolve());
    expect(readdirSync(root)).toEqual(['native', `native.partial-${process.ppid}`]);
  });
});

it('links the CUDA libraries into a folder that TensorFlow searches', () => {
  const files = ['cuda_runtime/lib/libcudart.so.12', 'cusolver/lib/libcusolver.so.11', 'cusolver/lib/__init__.py'];
  for (const file of [...files, 'cuda_nvcc/bin/ptxas']) write(join(root, 'nvidia', file), file);
  linkCudaLibraries(root);
  const searched = join(root, 'nvidia/cuda_runtime/lib');
  expect(readdirSync(searched).map((name) => readFileSync(join(searched, name), 'utf8'))).toEqual(files.slice(0, 2));
});

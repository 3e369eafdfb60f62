import { execFile } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';
import { risingRows, trapConfig, writeRun } from '../../learner/reports/fixtures/runs.js';
import { scratchFolder } from '../support/scratch.js';

// tfjs is CommonJS, so it would be in the cache of `require` however it was loaded.
const LIST_MODULES = `data:text/javascript,import { createRequire } from 'node:module';
  process.on('exit', () => console.error(Object.keys(createRequire(process.execPath).cache).join()));`;

const cwd = scratchFolder();
const report = (...args: string[]) =>
  promisify(execFile)(process.execPath, ['--import', LIST_MODULES, resolve('bin/verk.js'), 'report', ...args], { cwd });
for (const name of ['one', 'two']) writeRun(join(cwd, name), trapConfig(), risingRows(10));

it('writes the report of one run, without loading tfjs', async () => {
  const { stdout, stderr } = await report('one');
  expect(readFileSync(/^Report: (.*)\n$/.exec(stdout)[1], 'utf8')).toContain('<h1>one</h1>');
  expect(stderr).toContain('commander');
  expect(stderr).not.toContain('@tensorflow');
});

it('overlays several runs in --out', async () => {
  await report('one', 'two', '--out', 'pages/both.html');
  expect(readFileSync(join(cwd, 'pages/both.html'), 'utf8')).toContain('<h1>2 runs</h1>');
});

it("gives each line of an overlay its own K, and keeps each run's task and warnings", async () => {
  const rows = risingRows(10).map((row) => ({ ...row, errored: 1 }));
  writeRun(join(cwd, 'longer'), trapConfig('maxAttempts=3'), rows);
  await report('one', 'longer', '--out', 'mixed.html');
  const page = readFileSync(join(cwd, 'mixed.html'), 'utf8');
  for (const text of ['one, K = 2', 'longer, K = 3', '<td>markov</td>', 'longer: Left out of every figure'])
    expect(page).toContain(text);
});

it('names a folder that holds no run, and writes nothing', async () => {
  await expect(report('one', 'three', '--out', 'nothing')).rejects.toThrow('three is not a run folder');
  expect(readdirSync(cwd)).not.toContain('nothing');
});

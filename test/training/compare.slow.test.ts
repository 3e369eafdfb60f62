import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, it, vi } from 'vitest';
import { TINY_RUN } from '../../learner/reports/fixtures/runs.js';
import { lockFolder } from '../../learner/base/folder-lock.js';
import { metricsLength, readMetrics } from '../../learner/runs/store/metrics.js';
import { scratchFolder } from '../support/scratch.js';

const STEPS = 20;
const SETTINGS = ['markov-trap', '--steps', String(STEPS), ...TINY_RUN];
const PATIENTLY = { timeout: 200_000, interval: 10 };

const verk = (...args: string[]) => promisify(execFile)(process.execPath, ['bin/verk.js', ...args]);
const untimed = (folder: string) => readMetrics(folder).map((row) => ({ ...row, seconds: 0, phaseSeconds: 0 }));
const weights = (folder: string): Buffer =>
  readFileSync(join(folder, `checkpoints/step-0000${STEPS}/model.safetensors`));

it('survives kill -9, Ctrl-C and a failed run, and ends with the bits of a run that was trained alone', async () => {
  const [sweep, alone] = [scratchFolder(), scratchFolder()];
  const command = ['compare', ...SETTINGS, '--seeds', '1', '--jobs', '1', '--out', sweep, '--estimators'];
  const [tl, cal] = ['tl', 'cal'].map((estimator) => join(sweep, 'runs', `${estimator}_seed-0`));
  const training = verk('train', ...SETTINGS, '--estimator', 'cal', '--out', alone);
  const stopAtNextRow = async (signal: NodeJS.Signals): Promise<unknown[]> => {
    const before = metricsLength(tl);
    const child = spawn(process.execPath, ['bin/verk.js', ...command, 'tl'], { stdio: 'ignore' });
    const exited = once(child, 'exit');
    await vi.waitUntil(() => metricsLength(tl) > before || child.exitCode !== null, PATIENTLY);
    child.kill(signal);
    return exited;
  };

  expect(await stopAtNextRow('SIGKILL')).toEqual([null, 'SIGKILL']);
  // The run's own process holds this lock for as long as it lives.
  await vi.waitFor(async () => (await lockFolder(tl))(), PATIENTLY);
  expect(readMetrics(tl).at(-1).step).toBeLessThan(STEPS);

  expect(await stopAtNextRow('SIGINT')).toEqual([130, null]);
  expect(readFileSync(join(sweep, 'report.html'), 'utf8')).toContain('tl_seed-0: unfinished');

  mkdirSync(cal);
  writeFileSync(join(cal, 'config.json'), 'damaged');
  await expect(verk(...command, 'tl', 'cal')).rejects.toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/1 run failed.*cal_seed-0: .*config\.json/s),
  });
  expect(readFileSync(join(sweep, 'report.html'), 'utf8')).toContain('cal_seed-0: failed');

  rmSync(cal, { recursive: true });
  expect((await verk(...command, 'tl,cal')).stdout).toContain('1 of 2 runs to do');
  await training;
  expect(untimed(cal)).toEqual(untimed(alone));
  expect(weights(cal).equals(weights(alone))).toBe(true);
  expect(weights(tl).equals(weights(cal))).toBe(false);
  expect(untimed(tl).map(({ step }) => step)).toEqual(untimed(alone).map(({ step }) => step));

  expect(readdirSync(join(sweep, 'warm-starts'))).toHaveLength(1);
  const log = readFileSync(join(sweep, 'logs/cal_seed-0.log'), 'utf8');
  expect(log).toContain('Resuming from step 0');
  expect(log).not.toMatch(/warm start \d|eval at step 0|Live report/);
  expect(existsSync(join(cal, 'report.html'))).toBe(true);
}, 900_000);

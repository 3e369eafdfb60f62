import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, it, vi } from 'vitest';
import { range } from '../../shared/arrays.js';
import { evalRow, TINY_RUN, trainRow, trapConfig, writeRun } from '../../learner/reports/fixtures/runs.js';
import { TensorBoardLog } from '../../learner/reports/tensorboard/log.js';
import { readMetrics } from '../../learner/runs/store/metrics.js';
import { startVerk, succeeds } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';

const run = promisify(execFile);

async function readScalars(folder: string): Promise<Record<string, [step: number, value: number][]>> {
  const python = process.env.VERK_PYTHON ?? 'python3';
  return JSON.parse((await run(python, ['test/tensorboard/read_events.py', join(folder, 'tensorboard')])).stdout);
}

it('writes large steps and negative values, and leaves out what was not reached', async () => {
  const rows = [evalRow(0, 1, { attemptSuccess: [1, null] }), trainRow(70_000, { loss: -0.25 }), evalRow(70_000, 0.75)];
  const folder = writeRun(scratchFolder(), trapConfig(), rows);
  new TensorBoardLog(folder).catchUp();
  expect(await readScalars(folder)).toMatchObject({
    'eval/verAtK': [
      [0, 1],
      [70_000, 0.75],
    ],
    'eval/attemptSuccess.2': [[70_000, 0.5]],
    'train/loss': [[70_000, -0.25]],
    'train/phaseSeconds.update': [[70_000, 0.5]],
  });
});

it('has every step once after kill -9 between checkpoints and a resume', async () => {
  const folder = scratchFolder();
  const settings = [...TINY_RUN, '--set', 'report.tensorboard=true', '--set', 'checkpoint.every=1000'];
  const { child, done } = startVerk(['train', 'markov-trap', '--out', folder, ...settings]);
  await vi.waitUntil(() => readMetrics(folder).length > 5, { timeout: 200_000, interval: 10 });
  child.kill('SIGKILL');
  await done;
  expect((await readScalars(folder))['train/kl'].length).toBeGreaterThan(1);

  await succeeds(['resume', folder, '--steps', '12']);
  const scalars = await readScalars(folder);
  expect(scalars['train/kl'].map(([step]) => step)).toEqual(range(13).slice(1));
  for (const kind of ['train', 'eval']) {
    const rows = readMetrics(folder).filter((row) => row.kind === kind);
    expect(scalars[`${kind}/verAtK`]).toEqual(rows.map(({ step, verAtK }) => [step, Math.fround(verAtK)]));
    expect(scalars[`${kind}/seconds`]).toEqual(rows.map(({ step, seconds }) => [step, Math.fround(seconds)]));
  }
});

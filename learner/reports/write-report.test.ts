import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { scratchFolder } from '../../test/support/scratch.js';
import { writeSamples } from '../runs/store/samples.js';
import {
  evalRow,
  HOSTILE,
  risingRows,
  sample,
  trainRow,
  trapConfig,
  trapProblem,
  VIA_27,
  VIA_28,
  writeRun,
} from './fixtures/runs.js';
import { overlayPage } from './overlay-report.js';
import { runCharts } from './quantity-charts.js';
import { readRun } from './run.js';
import { writeReport } from './write-report.js';

const reportOf = (folder: string): string => readFileSync(writeReport(folder), 'utf8');
const newRun = (rows, ...set: string[]): string => writeRun(scratchFolder(), trapConfig(...set), rows);

describe('the report of a run', () => {
  it('plots each figure from its own field', () => {
    const rows = [
      evalRow(0, 0.7),
      trainRow(1, { verAtK: 0.6, meanAttempts: 1.25, attemptSuccess: [0.75, null], learningRate: 2e-5 }),
    ];
    const plotted = runCharts(readRun(newRun(rows, 'update.warmupSteps=5'))).map(({ id, series }) => [
      id,
      series.map(({ points }) => points[0].y),
    ]);
    expect(Object.fromEntries(plotted)).toEqual({
      'ver-at-k': [0.7],
      'attempt-success': [0.5, expect.closeTo(0.4)],
      'mean-attempts': [1.5],
      'cal-weight': [0.6, 1.4],
      'reward-std': [0.5, 0.4],
      reached: [1000 / 16, 500 / 16],
      'response-length': [12, 12],
      'train-ver-at-k': [0.6],
      'train-attempt-success': [0.75, null],
      'train-mean-attempts': [1.25],
      'zero-advantage': [0.1],
      'learning-rate': [2e-5],
      truncated: [0],
      kl: [0.001],
      entropy: [0.3],
      'gradient-norm': [0.2],
      'clip-share': [0],
      loss: [-Math.cos(1) / 100],
      'sampler-gap': [1e-7],
      seconds: [1],
    });
  });

  it.each([
    [0.7, false],
    [0.95, true],
  ])('after Ver@K went from 0.7 to %d, puts a recovery down to training: %s', (last, isClaimed) => {
    const folder = newRun([evalRow(0, 0.7), evalRow(10, last)]);
    writeSamples(folder, 0, [sample(trapProblem(27), VIA_27, VIA_27)]);
    writeSamples(folder, 10, [sample(trapProblem(27), VIA_27, VIA_28)]);
    expect(reportOf(folder).includes('only the trained policy recovers')).toBe(isClaimed);
  });

  it('marks the ceiling only where the environment has one', () => {
    expect(reportOf(newRun(risingRows(2)))).toContain('blind ceiling, 0.75');
    expect(reportOf(newRun(risingRows(2), 'env.trap=false'))).not.toContain('blind ceiling');
  });

  it.each([
    ['no rows', [], 140, 'unfinished, no step yet'],
    ['0 steps', risingRows(0), 0, 'finished, 0 steps'],
    ['an unfinished run', risingRows(12), 140, 'unfinished, at step 12 of 140'],
    ['5,000 steps', risingRows(5000), 5000, 'finished, 5,000 steps'],
  ])('is whole, small and offline for %s', (_name, rows, steps, progress) => {
    const report = reportOf(newRun(rows, `steps=${steps}`));
    expect(report).toContain(`<dd>${progress}</dd>`);
    expect(report).not.toMatch(/NaN|undefined|Infinity|\[object|<script|src=|url\(|href="http/);
    expect(report.length).toBeLessThan(400_000);
  });

  it('passes over a row that is still being written', () => {
    const folder = newRun(risingRows(3));
    appendFileSync(join(folder, 'metrics.jsonl'), '{"kind":"train","step":4');
    expect(reportOf(folder)).toContain('at step 3 of 140');
  });

  it('says when trajectories were left out', () => {
    expect(reportOf(newRun([evalRow(0, 0.7, { errored: 3 })]))).toContain('for want of a verdict: 3 trajectories');
  });

  it('keeps model output, problems and settings as text', () => {
    const folder = newRun(risingRows(1), `prompts.system=${HOSTILE}`);
    const trajectory = sample({ env: 'math', question: HOSTILE, answer: '1' }, HOSTILE);
    for (const step of [0, 1])
      writeSamples(folder, step, [{ ...trajectory, messages: [{ role: 'user', content: HOSTILE }] }]);
    const report = reportOf(folder);
    expect(report).toContain('&lt;/script&gt;&lt;script&gt;');
    expect(report).not.toMatch(/<\/?script|<img/);
  });
});

it('overlays runs of one name and different K, and lists where they differ', () => {
  const root = scratchFolder();
  const single = evalRow(0, 0.5, { attemptSuccess: [0.5], reached: [1000] });
  const overlay = overlayPage([
    readRun(writeRun(join(root, 'a', 'run'), trapConfig(), risingRows(10))),
    readRun(writeRun(join(root, 'b', 'run'), trapConfig('maxAttempts=1'), [single])),
  ]);
  expect(overlay).toContain('>a/run</text>');
  expect(overlay).toContain('<title>Ver@K</title>');
  expect(overlay).toContain('<tr><td>maxAttempts</td><td>2</td><td>1</td></tr>');
  expect(overlay).not.toMatch(/NaN|undefined/);
});

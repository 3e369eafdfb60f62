import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { beforeAll, describe, expect, it } from 'vitest';
import { scratchFolder } from '../../test/support/scratch.js';
import { evalRow, writeRun } from '../reports/fixtures/runs.js';
import { contrasts, meanCurve } from './analysis.js';
import { toCsv } from './csv.js';
import { runFolder, writeSweep } from './folder.js';
import { planSweep } from './plan.js';
import { readResults } from './results.js';
import { runsOf } from './sweep.js';
import { writeSweepReport } from './write-sweep-report.js';

describe('a sweep in which tl failed on seed 1', () => {
  const FINALS = { cal: [0.93, 0.91, 0.97, 0.88, 0.95], tl: [0.83, 0.86, 0.85, 0.8, 0.9] };
  const folder = scratchFolder();
  const read = (path: string): string => readFileSync(join(folder, path), 'utf8');
  const tableOf = (name: string) => parse(read(`tables/${name}.csv`), { columns: true, cast: true });

  beforeAll(async () => {
    const sweep = await planSweep('markov-trap', {
      estimators: ['cal,tl'],
      seeds: 5,
      steps: 12,
      threshold: [0.8, 0.9],
    });
    writeSweep(folder, { ...sweep, ended: { 'tl_seed-1': '=the loss is <NaN>' } });
    for (const { name, config } of runsOf(sweep)) {
      const rows = [evalRow(0, 0.5), evalRow(10, 0.8), evalRow(12, FINALS[config.estimator][config.seed])];
      writeRun(runFolder(folder, name), config, name === 'tl_seed-1' ? [evalRow(0, 0.1)] : rows);
    }
    writeSweepReport(folder);
  });

  it('names that run, and gives the number of seeds wherever there is a mean', () => {
    expect(read('report.html')).toContain('<li>tl_seed-1: failed: =the loss is &lt;NaN&gt;</li>');
    expect(read('plots/ver-at-k.svg')).toContain('tl (4 of 5 seeds)');
    expect(tableOf('summary')[0]).toMatchObject({ arm: 'tl', planned: 5, seeds: 4, mean: expect.closeTo(0.845, 10) });
    expect(tableOf('curves')[0]).toMatchObject({ plot: 'ver-at-k', step: 0, seeds: 4, mean: 0.5 });
  });

  it('pairs by seed, as SciPy’s ttest_rel does on the four that both have', () => {
    expect(tableOf('differences')[0]).toMatchObject({
      arm: 'cal',
      against: 'tl',
      measure: 'finalVerAtK',
      seeds: 4,
      low: expect.closeTo(0.039984822600135334, 10),
      high: expect.closeTo(0.13501517739986466, 10),
    });
  });

  it('exports a plot for each attempt, and one with them all', () => {
    const curvesIn = (name: string): number => read(`plots/${name}.svg`).match(/class="curve"/g).length;
    expect(['attempt-success-1', 'attempt-success-2', 'attempt-success'].map(curvesIn)).toEqual([2, 2, 4]);
  });

  it('weighs the curve by steps', () => {
    expect(tableOf('runs')[0].curveVerAtK).toBeCloseTo((10 * 0.65 + 2 * 0.815) / 12, 10);
  });

  it('gives no mean of steps to a threshold that some runs never reach', () => {
    expect(tableOf('thresholds').slice(1)).toMatchObject([
      { arm: 'cal', threshold: 0.8, reached: 5, median: 10, mean: 10 },
      { arm: 'tl', threshold: 0.9, reached: 1, median: '', mean: '', seed0: 'not reached', seed1: '', seed4: 12 },
      { arm: 'cal', threshold: 0.9, reached: 4, median: 12, mean: '', seed3: 'not reached' },
    ]);
  });

  it('exports every row of metrics, the failed run’s too', () => {
    const rows = tableOf('metrics');
    expect(rows).toHaveLength(9 * 3 + 1);
    expect(rows[3]).toMatchObject({ run: 'tl_seed-1', finished: 0, verAtK: 0.1, 'attemptSuccess.1': 0.5 });
  });
});

it('averages a curve over the seeds that have a value, and keeps a gap where none has', () => {
  const curves = [
    [0.2, null, null],
    [0.4, 0.6, null],
  ].map((values) => values.map((y, x) => ({ x, y })));
  expect(meanCurve(curves)).toMatchObject([
    { y: expect.closeTo(0.3), count: 2 },
    { y: 0.6, count: 1, interval: null },
    { y: null, count: 0 },
  ]);
});

it('contrasts the arms that differ in one thing', async () => {
  const sweep = await planSweep('markov-trap', { estimators: ['tl,cal'], seeds: 1, vary: ['scale=true,false'] });
  expect(contrasts(readResults(scratchFolder(), sweep)).map((pair) => pair.map(({ label }) => label))).toEqual([
    ['cal, scale=true', 'tl, scale=true'],
    ['tl, scale=false', 'tl, scale=true'],
    ['cal, scale=false', 'cal, scale=true'],
    ['cal, scale=false', 'tl, scale=false'],
  ]);
});

it('keeps a text cell that looks like a formula as text, and a negative number as a number', () => {
  const record = { a: '=1+1', b: '+1', c: '-x', d: '@SUM(A1)', e: -0.5, f: null, g: 'x,"y"' };
  expect(parse(toCsv([record]))[1]).toEqual(["'=1+1", "'+1", "'-x", "'@SUM(A1)", '-0.5', '', 'x,"y"']);
});

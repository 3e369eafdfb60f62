// `npm run bench:step -- RUN --against CLONE`: goes on with a copy of a LoRA run here and in another build, side by side.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { cpus, loadavg, tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import * as tf from '@tensorflow/tfjs-core';
import { Command } from 'commander';
import { PACKAGE_ROOT } from '../../learner/base/package-root.js';
import { activateBackend } from '../../learner/model/backend/index.js';
import { PROJECTIONS, projectionShape } from '../../learner/model/decoder/config.js';
import { fromHubConfig } from '../../learner/model/pretrained/hub-config.js';
import { CONFIG_FILE, readRunConfig } from '../../learner/runs/store/folder.js';
import { readMetrics, type TrainRow } from '../../learner/runs/store/metrics.js';
import { range } from '../../shared/arrays.js';
import { mean, sum } from '../../shared/statistics.js';
import type { TokenCounts } from './count-tokens.js';
import { stepFigures } from './figures.js';
import { printTable, times } from './table.js';

const command = new Command('npm run bench:step --')
  .argument('<run>', 'a finished run of a pretrained model with an adapter')
  .requiredOption('--against <clone>', 'a built clone of verk at another commit')
  .option('--steps <n>', 'ten hold one step that measures the KL', Number, 10)
  .parse();
const [run] = command.args;
const { against, steps } = command.opts<{ against: string; steps: number }>();
const config = readRunConfig(run);
const model = fromHubConfig(JSON.parse(readFileSync(join(String(config.model.path), 'config.json'), 'utf8')));
const scratch = mkdtempSync(join(tmpdir(), 'verk-step-'));

/** The run's next steps on one thread. It is stopped before its last step, which would be evaluated. */
async function resumed(
  root: string,
  settings: object,
  nodeArgs: string[],
): Promise<{ rows: TrainRow[]; output: string }> {
  const folder = mkdtempSync(join(scratch, 'run-'));
  cpSync(run, folder, { recursive: true });
  const stored: object = JSON.parse(readFileSync(join(folder, CONFIG_FILE), 'utf8'));
  writeFileSync(
    join(folder, CONFIG_FILE),
    JSON.stringify({ ...stored, ...settings, threads: 1, steps: config.steps + steps + 1 }),
  );
  const child = spawn(process.execPath, [...nodeArgs, join(root, 'bin/verk.js'), 'resume', folder], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const output = text(child.stdout);
  const closed = once(child, 'close');
  const rowsSoFar = (): TrainRow[] =>
    readMetrics(folder).flatMap((row) => (row.kind === 'train' && row.step > config.steps ? row : []));
  while (rowsSoFar().length < steps) {
    if (child.exitCode !== null || child.signalCode) throw new Error(`verk resume failed in ${root}:\n${await output}`);
    await sleep(500);
  }
  child.kill('SIGKILL');
  await closed;
  return { rows: rowsSoFar().slice(0, steps), output: await output };
}

/** Operations a second, at the size of the model's widest projection. The best of many, as befits a floor. */
async function productSpeed(): Promise<number> {
  await activateBackend('native', { gpu: false, threads: 1 });
  const [outputs, inputs] = projectionShape(model, 'up_proj');
  const rows = tf.randomUniform([1024, inputs]);
  const weights = tf.randomUniform([inputs, outputs]);
  const seconds = range(50).map(() => {
    const started = performance.now();
    tf.matMul(rows, weights).dispose();
    return (performance.now() - started) / 1000;
  });
  return (2 * 1024 * inputs * outputs) / Math.min(...seconds);
}

/** Two operations a weight and token forwards, and two more backwards, since frozen weights need no gradient. */
function operations({ layers, head }: TokenCounts['update'], passes: number): number {
  const layer = sum(PROJECTIONS.map((name) => projectionShape(model, name).reduce((rows, columns) => rows * columns)));
  return 2 * passes * (layers * model.layers * layer + head * model.width * model.vocabularySize);
}

try {
  console.log(`${cpus()[0]?.model}; one thread each; load before the run: ${loadavg()[0].toFixed(1)}`);
  const [ours, theirs] = await Promise.all([
    resumed(PACKAGE_ROOT, { shortcuts: true }, ['--import', new URL('count-tokens.js', import.meta.url).href]),
    resumed(against, { shortcuts: undefined }, []),
  ]);
  const counts = ours.output
    .split('\n')
    .filter((line) => line.startsWith('{"'))
    .map((line) => JSON.parse(line) as TokenCounts)
    .slice(0, steps);
  const speed = await productSpeed();
  const floorOf = (phase: keyof TokenCounts, passes: number): number =>
    (mean(counts.map((each) => operations(each[phase], passes))) ?? NaN) / speed;
  const floor = { sampling: floorOf('sampling', 1), update: floorOf('update', 2) };
  const before = stepFigures(theirs.rows).seconds;
  const cells = ({ seconds, sampling, update }: { seconds: number; sampling: number; update: number }): string[] => [
    ...[seconds, sampling, update].map((figure) => figure.toFixed(1)),
    times(seconds / before),
  ];
  const measuredCells = (rows: TrainRow[]): string[] => [
    ...cells(stepFigures(rows)),
    ...[rows[0].loss, rows[0].gradientNorm].map((figure) => figure?.toPrecision(6) ?? '-'),
  ];
  const idle = mean(ours.rows.map((row) => row.zeroAdvantageShare ?? 0))?.toFixed(2);
  printTable(
    `steps ${config.steps + 1} to ${config.steps + steps}; share of groups without advantage ${idle}; a product runs at ${(speed / 1e9).toFixed(0)} GFLOP/s`,
    ['', 's/step', 'sampling', 'update', 'of the other', 'first loss', 'first gradient norm'],
    [
      ['the other build', ...measuredCells(theirs.rows)],
      ['this build', ...measuredCells(ours.rows)],
      ['floor', ...cells({ ...floor, seconds: floor.sampling + floor.update })],
    ],
  );
} finally {
  rmSync(scratch, { recursive: true, force: true });
}

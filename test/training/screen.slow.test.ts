// `data.screen`, on a task whose verdicts depend on the problem alone, so that the wrong ones are known beforehand.
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { range } from '../../shared/arrays.js';
import { metricsOf, resultOf, runVerk, settings, succeeds } from '../support/cli.js';
import { readLines } from '../support/engine-fixtures.js';
import { jsonLines, project } from '../support/task-suite.js';

const cwd = project({
  'verk.toml': `steps = 3
backend = "wasm"
groupSize = 2
problemsPerStep = 10
env.name = "./fours.ts"
data = { train = "rows.jsonl", test = "easy.jsonl", validation = 0, screen = 100 }
model = { bytes = true, width = 8, layers = 1, heads = 1 }
sampling.maxTokens = 2
eval.every = 1
report.live = false
`,
  'fours.ts': `export default {
    prompt: ({ n }) => String(n),
    verify({ n }, reply) {
      if (n === 1) throw new Error('no verdict');
      return n % 4 ? true : { correct: false, score: (reply.codePointAt(0) ?? 0) % 2 ? 0.5 : 0 };
    },
  };`,
  'rows.jsonl': jsonLines(range(20).map((n) => ({ n }))),
  'many.jsonl': jsonLines(range(1010).map((n) => ({ n: n + 100 }))),
  'easy.jsonl': jsonLines([21, 22, 23].map((n) => ({ n }))),
});
const trainArgs = (out, changes = {}) => ['train', 'verk.toml', '--out', out, ...settings(changes)];
const train = (...args) => succeeds(trainArgs(...args), { cwd });
const keptIn = (run) => readLines(join(cwd, run), 'screened.jsonl').map(({ problem }) => problem.n);
const stepsOf = (run) => metricsOf(join(cwd, run)).filter(({ kind }) => kind === 'train');

let output;
beforeAll(async () => {
  output = await train('whole');
});

test('half of RL is the problems that were wrong, and one without a verdict is not among those', () => {
  expect(output).toMatch(/Screening 20 training problems[^]*trains on the 5 that it got wrong/);
  expect(keptIn('whole').sort((a, b) => a - b)).toEqual([0, 4, 8, 12, 16]);
  // Of a step's 20 trajectories, those on wrong problems reach a retry.
  expect(stepsOf('whole').map(({ reached }) => reached[1])).toEqual([10, 10, 10]);
});

test('a run resumes exactly, from before its screening and from after, and names a file that is lost or broken', async () => {
  await train('parts', { steps: 0 });
  expect(await succeeds(['resume', 'parts', '--steps', '1'], { cwd })).toContain('Screening');
  expect(await succeeds(['resume', 'parts', '--steps', '3'], { cwd })).not.toContain('Screening');
  expect(resultOf(join(cwd, 'parts'))).toEqual(resultOf(join(cwd, 'whole')));

  const resumed = async () => (await runVerk(['resume', 'parts', '--steps', '4'], { cwd })).output;
  writeFileSync(join(cwd, 'parts/screened.jsonl'), '{"task":0,"ind');
  expect(await resumed()).toMatch(/screened\.jsonl: .*JSON/);
  rmSync(join(cwd, 'parts/screened.jsonl'));
  expect(await resumed()).toContain('screened.jsonl is gone');
});

test('what was kept is data for another run', async () => {
  await train('again', { 'data.train': 'whole/screened.jsonl', steps: 1 });
  expect(keptIn('again').sort()).toEqual(keptIn('whole').sort());
});

test('a long screening tells how far it is, and keeps the wrong ones of every part', async () => {
  const printed = await train('long', { 'data.train': 'many.jsonl', 'data.screen': 1010, steps: 1 });
  const kept = keptIn('long');
  expect([...kept].sort((a, b) => a - b)).toEqual(range(253).map((at) => 100 + 4 * at));
  // The last ten hold at most ten of the 253.
  const soFar = Number(/screened 1000\/1010 {2}(\d+) wrong/.exec(printed)[1]);
  expect(soFar).toBeGreaterThanOrEqual(243);
  expect(soFar).toBeLessThanOrEqual(253);
});

test('if none is wrong, RL gets them all', async () => {
  expect(await train('easy', { 'data.train': 'easy.jsonl' })).toContain('got none wrong');
  expect(stepsOf('easy').map(({ verAtK }) => verAtK)).toEqual([1, 1, 1]);
});

test('generated problems cannot be screened', async () => {
  const { output: refusal } = await runVerk(['train', 'maze', '--dry-run', '--set', 'data.screen=5'], { cwd });
  expect(refusal).toContain('data.screen: picks from data.train');
});

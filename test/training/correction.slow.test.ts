// Measuring, teaching and crediting retries, through the real command and the real Worker.
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { stringify } from 'smol-toml';
import { beforeAll, describe, expect, test } from 'vitest';
import { metricsOf, resultOf, runVerk, settings, succeeds, withDiskFault } from '../support/cli.js';
import { writeLuckyModel, writeSevens } from '../support/engine-fixtures.js';
import { scratchFolder } from '../support/scratch.js';

const newFolder = () => join(scratchFolder(), 'run');
const evaluations = (folder) => metricsOf(folder).filter(({ kind }) => kind === 'eval');
const lastLine = (output) => output.trimEnd().split('\n').at(-1);
const killedAt = (point) => withDiskFault(`kill ${point}`);

/** One of 7 numbers in three guesses: 3/7 blind, and 1 by halving. */
const SEVEN = {
  'env.numbers': 7,
  maxAttempts: 3,
  'warmStart.batchSize': 32,
  problemsPerStep: 2,
  groupSize: 64,
  'eval.problems': 420,
};

describe('guessing a number', () => {
  const folder = newFolder();
  const LEARNS = { ...SEVEN, 'warmStart.retrySteps': 100, steps: 50, 'eval.every': 50 };
  let output;
  beforeAll(async () => {
    output = await succeeds(['train', 'guess', '--out', folder, ...settings(LEARNS)]);
  });

  test('the warm start passes the blind ceiling, al goes further, and both the terminal and the report say so', () => {
    const [first, last] = evaluations(folder);
    expect(first.verAtKInterval[0]).toBeGreaterThan(3 / 7);
    expect(last.verAtKInterval[0]).toBeGreaterThan(first.verAtKInterval[1]);
    expect(last.passAtK).toBeLessThan(0.5);
    expect(last.correctionGain).toBeCloseTo(last.verAtK - last.passAtK, 12);
    expect(last.correctionGainInterval[0]).toBeGreaterThan(0.2);
    expect(last.repeatShare).toBeLessThan(first.repeatShare);
    expect(lastLine(output)).toMatch(/^Retries beat starting afresh.*0\.429/);
    const report = readFileSync(join(folder, 'report.html'), 'utf8');
    for (const part of ['Retries beat starting afresh', 'Later outcome explained', 'class="picture"'])
      expect(report).toContain(part);
    expect(existsSync(join(folder, 'warm-start'))).toBe(false);
  });

  test('the values explain nothing before they have seen a step, and something after', () => {
    const explained = metricsOf(folder).flatMap((row) => row.valueExplained ?? []);
    expect(explained[0]).toBe(0);
    expect(Math.max(...explained)).toBeGreaterThan(0.05);
  });

  test('with the hints shuffled, the same policy falls to the ceiling and does not earn the sentence', async () => {
    const out = newFolder();
    const said = await succeeds(['eval', '--model', folder, '--shuffle-hints', '--out', out]);
    const { verAtK, difference, ceiling } = JSON.parse(readFileSync(join(out, 'summary.json'), 'utf8'));
    expect(ceiling).toBeCloseTo(3 / 7, 9);
    expect(verAtK.interval[0]).toBeLessThan(3 / 7);
    // Its retries do differ from its first attempts, which is enough to beat its own pass@3.
    expect(difference.interval[0]).toBeGreaterThan(0);
    expect(said).toContain('Retries do no better than starting afresh');
  });
});

test('a run killed in its warm start and again in RL ends bit for bit as an unbroken one, values and all', async () => {
  const [whole, broken] = [newFolder(), newFolder()];
  const brief = {
    ...SEVEN,
    'warmStart.steps': 2,
    'warmStart.retrySteps': 6,
    steps: 7,
    'checkpoint.every': 3,
    'eval.problems': 20,
  };
  const command = (folder) => ['train', 'guess', '--out', folder, ...settings(brief)];
  await succeeds(command(whole));
  expect((await runVerk(command(broken), killedAt('write step-000000.partial.model'))).signal).toBe('SIGKILL');
  const second = await runVerk(['resume', broken], killedAt('write step-000006.partial.values'));
  expect(second).toMatchObject({
    signal: 'SIGKILL',
    output: expect.stringMatching(/Resuming from step [36] of the warm start/),
  });
  expect(await succeeds(['resume', broken])).toContain('Resuming from step 3.');
  expect(resultOf(broken)).toEqual(resultOf(whole));
  const values = (folder) => readFileSync(join(folder, 'checkpoints/step-000007/values.safetensors'), 'base64');
  expect(values(broken)).toBe(values(whole));
});

test('the control of a sweep trains with one attempt, warm start included, and is scored by pass@K', async () => {
  const sweep = scratchFolder();
  const brief = settings({ ...SEVEN, 'warmStart.retrySteps': 5, steps: 2, 'eval.problems': 70 });
  const output = await succeeds([
    'compare',
    'guess',
    '--estimators',
    'al',
    '--control',
    '--seeds',
    '1',
    '--out',
    sweep,
    ...brief,
  ]);
  const rows = metricsOf(join(sweep, 'runs/control_seed-0'));
  expect(rows.map(({ kind, reached }) => `${kind} ${reached.length}`)).toEqual([
    'eval 3',
    'train 1',
    'train 1',
    'eval 3',
  ]);
  expect(readdirSync(join(sweep, 'warm-starts'))).toHaveLength(2);
  expect(output).toContain(`control: final pass@3 ${rows.at(-1).passAtK.toFixed(3)}`);
  const [difference] = parse(readFileSync(join(sweep, 'tables/differences.csv')), { columns: true });
  expect(difference).toMatchObject({ arm: 'control', against: 'al', measure: 'finalVerAtK' });
  expect(Number(difference.mean)).toBeCloseTo(
    rows.at(-1).passAtK - evaluations(join(sweep, 'runs/al_seed-0')).at(-1).verAtK,
    12,
  );
});

test('a run that never succeeds says so after its first groups, once', async () => {
  const hopeless = {
    'warmStart.steps': 0,
    'env.hubs': 40,
    'sampling.maxTokens': 2,
    groupSize: 2,
    'eval.problems': 4,
    steps: 4,
  };
  const folder = newFolder();
  const output = await succeeds(['train', 'markov-trap', '--out', folder, ...settings(hopeless)]);
  expect(output.match(/Warning: 100% of the first 32 groups had no advantage.*warm start/g)).toHaveLength(1);
  expect(readFileSync(join(folder, 'report.html'), 'utf8')).toContain('groups had no advantage');
});

describe("a language model's warm start", () => {
  const MODEL = writeLuckyModel();
  function chatRun(data, warmStart, more = {}) {
    const folder = scratchFolder();
    const config = {
      ...{ steps: 2, backend: 'wasm', estimator: 'al', groupSize: 6, problemsPerStep: 2 },
      ...{ env: { name: 'math' }, data: { train: data, test: data }, prompts: { user: '{problem}', feedback: 'No.' } },
      ...{ model: { path: MODEL }, lora: { rank: 4 }, sampling: { maxTokens: 12 }, eval: { groupSize: 8, every: 1 } },
      warmStart: { batchSize: 4, learningRate: 0.03, ...warmStart },
      checkpoint: { every: 1 },
      ...more,
    };
    writeFileSync(join(folder, 'config.toml'), stringify(config));
    return [join(folder, 'run'), ['train', join(folder, 'config.toml'), '--out', join(folder, 'run')]];
  }
  function writeRows(...rows) {
    const path = join(scratchFolder(), 'problems.jsonl');
    writeFileSync(path, rows.map((row) => JSON.stringify(row)).join('\n'));
    return path;
  }

  test("teaches the data's solutions that the verifier accepts and the cap allows, and no others", async () => {
    const data = writeRows(
      { question: 'A', answer: '8', solution: '\\boxed{8}' },
      { question: 'B', answer: '8<<4*2=8>>\n#### 8' },
      { question: 'C', answer: '8', solution: '\\boxed{9}' },
      { question: 'D', answer: '8', solution: 'This one is too long: \\boxed{8}' },
    );
    const [, command] = chatRun(data, { steps: 1, retrySteps: 1 }, { steps: 0 });
    expect(await succeeds(command)).toContain(
      '0 from the task, 8 from the data, 0 from siblings; 4 followed a failure',
    );
  });

  test.each([4, 0])('at rank %i learns from siblings, becomes the reference, and resumes bit for bit', async (rank) => {
    const data = writeSevens(4);
    const [[whole, command], [broken, same]] = [0, 1].map(() =>
      chatRun(data, { retrySteps: 4, groupSize: 8 }, { lora: { rank } }),
    );
    expect(await succeeds(command)).toMatch(/0 from the data, [1-9]\d* from siblings; [1-9]/);
    expect(metricsOf(whole)[1]).toMatchObject({ step: 1, kl: 0 });

    await runVerk(same, killedAt('write step-000000.partial.model'));
    await succeeds(['resume', broken, '--steps', '1']);
    await succeeds(['resume', broken, '--steps', '2']);
    expect(resultOf(broken)).toEqual(resultOf(whole));
  });

  test('stops, with the cause, if there is no right answer to teach', async () => {
    const [folder, command] = chatRun(writeSevens(4), { steps: 50 });
    expect(await runVerk(command)).toMatchObject({
      code: 1,
      output: expect.stringMatching(/10 steps found no right answer.*warmStart\.retrySteps/),
    });
    expect(existsSync(folder)).toBe(false);
  });
});

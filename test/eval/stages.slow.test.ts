// From the untrained model to a trained one, as the commands and the reports show it.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { metricsOf, runVerk, settings, succeeds } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';
import { writeTinyChatModel } from '../support/stand-ins/tiny-chat-model.js';

const CONFIG = `steps = 2
backend = "wasm"
maxAttempts = 3
problemsPerStep = 4
groupSize = 4
env = { name = "guess", numbers = 5, lowest = 1 }
data = { trainSplit = "all", evalSplit = "all" }
model = { width = 16, layers = 1, heads = 2 }
warmStart = { steps = 30, batchSize = 16, learningRate = 0.02 }
eval = { problems = 60 }
`;
const cwd = scratchFolder();
const read = (path) => readFileSync(join(cwd, path), 'utf8');
const rowsOf = (page) =>
  [...read(page).matchAll(/<tr>(.*?)<\/tr>/gs)].map(([, row]) =>
    [...row.matchAll(/<t[dh][^>]*>(.*?)<\/t[dh]>/gs)].map(([, cell]) => cell),
  );
const rowOf = (page, label) => rowsOf(page).find(([first]) => first === label);

beforeAll(async () => {
  writeFileSync(join(cwd, 'verk.toml'), CONFIG);
  await succeeds(['train', 'verk.toml', '--out', 'run'], { cwd });
  await succeeds(['eval', 'verk.toml', '--out', 'before'], { cwd });
});

test("verk eval of a config measures the model that the config's run starts from", () => {
  const [summary, untrained] = ['before/summary.json', 'run/untrained.json'].map((path) => JSON.parse(read(path)));
  expect(summary).toMatchObject({ problems: 60, settings: { env: 'guess', maxAttempts: 3 } });
  // Random weights seldom name a number in play, and the warm start teaches that.
  const [afterWarmStart] = metricsOf(join(cwd, 'run'));
  const unread = ({ failureReasons }) => (failureReasons.no_answer ?? 0) + (failureReasons.invalid_answer ?? 0);
  for (const before of [summary, untrained]) expect(unread(before)).toBeGreaterThan(20 + 3 * unread(afterWarmStart));
});

test('the reasons add up to the attempts that failed', () => {
  const lines = read('before/results.jsonl').trimEnd().split('\n');
  const attempts = lines.flatMap((line) => JSON.parse(line).trials.flatMap(({ attempts }) => attempts));
  const counts = {};
  for (const { reason } of attempts.filter(({ correct }) => !correct)) counts[reason] = (counts[reason] ?? 0) + 1;
  expect(JSON.parse(read('before/summary.json')).failureReasons).toEqual(counts);
});

test('a report shows the three stages apart, and an overlay sets an evaluation beside them', async () => {
  const [first, last] = metricsOf(join(cwd, 'run')).filter(({ kind }) => kind === 'eval');
  const stages = {
    Untrained: JSON.parse(read('run/untrained.json')),
    'After the warm start': first,
    'After RL, step 2': last,
  };
  await succeeds(['report', 'run', 'before', '--out', 'both.html'], { cwd });
  for (const [label, { verAtK, tokensPerSolved }] of Object.entries(stages)) {
    const cells = rowOf('run/report.html', label);
    expect([cells[2].split(' ')[0], cells[5]]).toEqual([verAtK.toFixed(3), tokensPerSolved.toFixed(1)]);
    expect(rowOf('both.html', `run: ${label}`).slice(1)).toEqual(cells.slice(1));
  }
  expect(rowOf('both.html', 'before')[2]).toContain(JSON.parse(read('before/summary.json')).verAtK.value.toFixed(3));
  expect(rowOf('run/report.html', 'too_low')[3]).toMatch(new RegExp(`^${last.failureReasons.too_low} \\(`));
});

test("an evaluation's examples are numbered from 1, with their row of the file", async () => {
  const row = (secret) => JSON.stringify({ env: 'guess', lowest: 1, numbers: 5, secret });
  writeFileSync(join(cwd, 'rows.jsonl'), `${row(2)}\n\n${row(4)}\n`);
  await succeeds(['eval', '--model', 'run', '--data', 'rows.jsonl', '--out', 'rows'], { cwd });
  const titles = [...read('rows/report.html').matchAll(/<summary>(Problem \d.*?)<\/summary>/g)].map(([, text]) => text);
  expect(titles.toSorted()).toEqual([
    expect.stringMatching(/^Problem 1 \(line 1\): .*numbers/),
    expect.stringMatching(/^Problem 2 \(line 3\): .*numbers/),
  ]);
});

test('options that leave no test problem suggest the whole split, and a damaged summary is named', async () => {
  const { code, output } = await runVerk(['eval', '--model', 'run', '--lowest', '1', '--split', 'test'], { cwd });
  expect([code, output]).toEqual([1, expect.stringContaining('--split all')]);
  await succeeds(['eval', '--model', 'run', '--problems', '2', '--out', 'damaged'], { cwd });
  writeFileSync(join(cwd, 'damaged/summary.json'), '{"verAtK":');
  expect((await runVerk(['report', 'run', 'damaged'], { cwd })).output).toContain('summary.json is damaged');
});

test.each([[['verk.toml']], [['--model', 'run']]])(
  '--set changes the settings of %j as it does in training',
  async (source) => {
    const set = settings({
      maxAttempts: 1,
      'sampling.temperature': 0.5,
      'eval.problems': 7,
      'env.shuffleHints': true,
      lowest: 2,
    });
    const out = `set-${source.length}`;
    await succeeds(['eval', ...source, ...set, '--threads', '1', '--out', out], { cwd });
    expect(JSON.parse(read(`${out}/summary.json`))).toMatchObject({
      problems: 7,
      settings: { maxAttempts: 1, sampling: { temperature: 0.5 } },
    });
    expect(JSON.parse(read(`${out}/trajectories.jsonl`).split('\n')[0]).problem).toMatchObject({
      decoy: expect.any(Number),
      lowest: 2,
    });
  },
);

test.each([
  [['--model', 'run', '--set', 'model.width=8'], /model.width: the run's weights fit no other/],
  [['--model', 'run', '--set', 'sampling.temprature=0'], /did you mean "temperature"/],
  [['--model', 'run', '--set', 'env.name=maze'], /give the task as --env/],
  [
    ['--url', 'http://127.0.0.1:9', '--env', 'maze', '--set', 'sampling.topP=0.5'],
    /only a config or a run has settings/,
  ],
])('verk eval %j is refused', async (flags, words) => {
  expect((await runVerk(['eval', ...flags], { cwd })).stderr).toMatch(words);
});

test('a config whose files are not set yet is evaluated on --data', async () => {
  const model = writeTinyChatModel(scratchFolder());
  writeFileSync(
    join(cwd, 'math.toml'),
    `env.name = "math"\nmodel.path = ${JSON.stringify(model)}\nsampling.maxTokens = 2`,
  );
  writeFileSync(join(cwd, 'sums.jsonl'), '{"problem": "1+1?", "answer": "2"}\n{"problem": "1+2?", "answer": "3"}\n');
  await succeeds(['eval', 'math.toml', '--data', 'sums.jsonl', '--backend', 'wasm', '--out', 'sums'], { cwd });
  expect(JSON.parse(read('sums/summary.json')).problems).toBe(2);
});

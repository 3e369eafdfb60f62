// What a run hands over: its best weights, its validation problems, and its ends when training goes wrong.
import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { range } from '../../shared/arrays.js';
import { metricsOf, resultOf, runVerk, settings, startVerk, succeeds, tinyRun } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';
import { jsonLines, project } from '../support/task-suite.js';

const read = (...path) => readFileSync(join(...path), 'utf8');
const configOf = (...path) => JSON.parse(read(...path, 'config.json'));
const weightsOf = (folder, step) => readFileSync(join(folder, 'checkpoints', `step-00000${step}`, 'model.safetensors'));
const RUINOUS = {
  'warmStart.steps': 100,
  'eval.problems': 200,
  'eval.every': 100,
  problemsPerStep: 16,
  'update.learningRate': 3,
};

test('a ruined run stops, names the cause, and hands over its warm start', async () => {
  const folder = scratchFolder();
  const output = await succeeds(tinyRun(folder, 50, RUINOUS));
  const { step } = metricsOf(folder).at(-1);
  expect(step).toBeLessThan(10);
  expect(output).toMatch(
    /collapsed, so it stopped.*update\.learningRate = 3, 3000 times.*RL lost.*\nUse step 0.*--best/,
  );
  expect(await succeeds(['export', folder])).toMatch(new RegExp(`clearly worse.*--best[^]*of step ${step} `));
  expect(await succeeds(['export', folder, '--best', '--out', scratchFolder()])).toMatch(/^Wrote the model of step 0 /);
  expect(await succeeds(['eval', '--model', folder, '--out', scratchFolder()])).toContain('clearly worse');

  const next = scratchFolder();
  expect(await succeeds(tinyRun(next, 0, { 'model.path': folder, 'warmStart.steps': 0 }))).toContain('from step 0 of');
  expect(weightsOf(next, 0)).toEqual(weightsOf(join(folder, 'best'), 0));

  await succeeds(['resume', folder, '--steps', '12', '--set', 'stopOnCollapse=false']);
  expect(metricsOf(folder).at(-1).step).toBe(12);
  // As a released run would be, which kept no best.
  rmSync(join(folder, 'best'), { recursive: true });
  expect(await succeeds(['export', folder, '--best', '--out', scratchFolder()])).toContain(
    'step 0, the best, were not kept',
  );
});

test('a run that dies of NaN says so in its report, and is not told to resume', async () => {
  const folder = scratchFolder();
  const { code, output } = await runVerk(tinyRun(folder, 20, { 'update.learningRate': 1e30 }));
  expect([code, output.includes('verk resume')]).toEqual([1, false]);
  for (const text of [output, read(folder, 'report.html')])
    expect(text).toMatch(/The run died after step \d+: .*(NaN|finite)/);
  expect(await succeeds(['export', folder, '--best'])).toContain('of step 0 ');
});

test('Ctrl-C in the warm start leaves a report', async () => {
  const folder = scratchFolder();
  const { child, done, sees } = startVerk(tinyRun(folder, 1, { 'warmStart.steps': 100_000 }));
  await sees(/warm start \d+/);
  child.kill('SIGINT');
  await done;
  expect(read(folder, 'report.html')).toContain('Loss of the warm start');
});

test("a run goes on from another's last weights, which are its reference, and needs that run no longer", async () => {
  const [earlier, whole, parts] = range(3).map(() => scratchFolder());
  await succeeds(tinyRun(earlier, 3));
  const more = { 'model.path': earlier, 'warmStart.steps': 0, 'data.validation': 0.1 };
  await succeeds(tinyRun(whole, 4, more));
  await succeeds(tinyRun(parts, 0, more));
  expect(weightsOf(parts, 0)).toEqual(weightsOf(earlier, 3));
  expect((await runVerk(tinyRun(scratchFolder(), 1, { ...more, 'model.width': 8 }))).output).toContain(
    'model.width: the run in',
  );
  rmSync(earlier, { recursive: true });
  await succeeds(['resume', parts, '--steps', '4']);
  expect(resultOf(parts)).toEqual(resultOf(whole));
  expect(metricsOf(whole).find(({ step }) => step === 1).kl).toBe(0);
});

const SECRETS = {
  'verk.toml': `steps = 30
backend = "wasm"
groupSize = 4
problemsPerStep = 8
env.name = "./secret.ts"
data = { train = "rows.jsonl", test = 0.25 }
model = { bytes = true, width = 16, layers = 1, heads = 1 }
sampling.maxTokens = 4
update.learningRate = 0.02
eval.every = 30
report.live = false
`,
  // No untrained model hits on three given bytes.
  'secret.ts': `export default { prompt: ({ n }) => String(n), demonstrate: () => 'yes', verify: (_, reply) => reply === 'yes' };`,
  'rows.jsonl': jsonLines(range(40).map((n) => ({ n }))),
};

test('guidance teaches what plain RL never finds, and resumes exactly', async () => {
  const cwd = project(SECRETS);
  const train = (out, ...more) => succeeds(['train', 'verk.toml', '--out', out, ...more], { cwd });
  await Promise.all([train('plain'), train('guided', '--set', 'guidance=true')]);
  const [plain, guided] = ['plain', 'guided'].map((name) => metricsOf(join(cwd, name)));
  expect(plain.at(-1).verAtK).toBe(0);
  expect(guided.at(-1).verAtK).toBeGreaterThan(0.5);
  expect(guided[1].guidedGroups).toBe(8);
  expect(guided.at(-2).guidedGroups).toBeLessThan(8);
  await train('parts', '--set', 'guidance=true', '--steps', '0');
  await succeeds(['resume', 'parts', '--steps', '30'], { cwd });
  expect(resultOf(join(cwd, 'parts'))).toEqual(resultOf(join(cwd, 'guided')));
});

test('a file is split three ways, its warm start is counted in epochs, and eval finds the same test', async () => {
  const cwd = project(SECRETS);
  const epochs = settings({ 'warmStart.epochs': 2, 'warmStart.batchSize': 4 });
  const output = await succeeds(['train', 'verk.toml', '--out', 'run', '--steps', '0', ...epochs], { cwd });
  expect(output).toContain('held out 4 for validation and 10 for the test');
  expect(configOf(cwd, 'run').warmStart.steps).toBe((2 * 26) / 4);
  expect(metricsOf(join(cwd, 'run'))[0].validation.byProblem).toHaveLength(4);
  expect(readdirSync(join(cwd, 'run/best/checkpoints/step-000000'))).toEqual(['model.safetensors', 'state.json']);

  await succeeds(['eval', '--model', 'run', '--out', 'eval'], { cwd });
  const tested = JSON.parse(read(cwd, 'run/samples/step-000000.json')).map(({ problem }) => problem.n);
  const evaluated = read(cwd, 'eval/results.jsonl')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line).row.n);
  expect(evaluated.sort()).toEqual(tested.sort());

  const report = read(cwd, 'eval/report.html');
  await succeeds(['report', 'eval', '--out', 'copy.html'], { cwd });
  rmSync(join(cwd, 'eval/report.html'));
  await succeeds(['report', 'eval'], { cwd });
  expect([read(cwd, 'copy.html'), existsSync(join(cwd, 'eval/report.html'))]).toEqual([report, true]);
  expect(read(cwd, 'eval/report.html')).toContain('Trajectories');
});

// Mistakes and faults that must not pass in silence.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { PACKAGE_ROOT } from '../../learner/base/package-root.js';
import { loadConfig, withOverrides } from '../../learner/runs/config/load.js';
import { newRunDefaults } from '../../learner/runs/config/defaults.js';
import { withDefaults } from '../../learner/runs/config/load.js';
import { parseConfig } from '../../learner/runs/config/schema.js';
import { range } from '../../shared/arrays.js';
import { unknownField } from '../../shared/validation.js';
import { runVerk, settings, succeeds, tinyRun } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';
import { jsonLines, project, toyConfig } from '../support/task-suite.js';
import { writeTinyChatModel } from '../support/stand-ins/tiny-chat-model.js';

/** Runs verk where no file may grow past `blocks`. */
function limited(blocks, args, cwd, redirect = '') {
  const words = [process.execPath, join(PACKAGE_ROOT, 'bin/verk.js'), ...args];
  return spawnSync('sh', ['-c', `ulimit -f ${blocks}; exec "$@" ${redirect}`, 'sh', ...words], {
    cwd,
    encoding: 'utf8',
  });
}
const onPosix = test.skipIf(process.platform === 'win32');

onPosix.each([[['verify', 'rows.jsonl']], [['presets']]])('%j fails if its last write is cut short', (args) => {
  const cwd = project({ 'rows.jsonl': jsonLines(range(100).map(() => ({ answer: '7', response: '\\boxed{7}' }))) });
  const { status, stderr } = limited(1, args, cwd, '> out');
  expect([status, stderr]).toEqual([
    1,
    expect.stringMatching(/^verk: cannot write to standard output: EFBIG[^\n]*\n$/),
  ]);
});

onPosix('a checkpoint that cannot be written is named', () => {
  const { status, stderr } = limited(
    1000,
    tinyRun('run', 1, { 'model.width': 256, 'warmStart.steps': 0 }),
    scratchFolder(),
  );
  expect([status, stderr]).toEqual([1, expect.stringMatching(/cannot write run\S+\.safetensors: EFBIG/)]);
});

test('a second --env is refused, and another flag that is given twice is warned of', async () => {
  const twice = await runVerk(['eval', '--env', 'maze', '--env', 'guess']);
  expect([twice.code, twice.output]).toEqual([1, 'verk: --env: eval takes one, but got maze and guess\n']);
  const args = ['generate', 'maze', '--test', '0', '--train', '1', '--train', '2'];
  expect(await succeeds(args, { cwd: scratchFolder() })).toContain('--train is given twice, and 2 replaces 1');
});

test.each([
  ['train task.ts', 'task.ts is a task file; give a TOML config that has name = "task.ts" under [env]'],
  ['train verk.toml', 'a config names its task under [env]'],
  ['serve runs/first', 'give runs/first as --model runs/first'],
  ['serve task.ts', 'give task.ts as --env task.ts'],
  ['verify rows.jsonl --env named.ts', 'has no function prompt; write the task as `export default'],
])('`verk %s` says: %s', async (line, message) => {
  const cwd = project({
    'task.ts': 'export default { prompt: () => "Q", verify: () => true }',
    'named.ts': 'export const task = { prompt: () => "Q", verify: () => true }',
    'verk.toml': '[task]\nname = "./task.ts"',
    'rows.jsonl': jsonLines([{ response: 'A' }]),
  });
  expect(await runVerk(line.split(' '), { cwd })).toMatchObject({ code: 1, output: expect.stringContaining(message) });
});

test("a verdict's field that is near none is answered with them all", () => {
  expect(unknownField(['hint'], ['score', 'feedback'])).toBe('"hint" is not read; the fields are score, feedback');
});

test.each([
  [(n) => ({ env: n % 2 ? 'task' : 'other', q: 'Q' }), 1, 'beside rows of task, it has rows whose env is "other"'],
  [() => ({ env: 'other', q: 'Q' }), 0, 'give their env as "other", and are read as problems of task'],
  [(n) => (n % 2 ? { q: 'Q' } : {}), 1, '5 of 10 problems tried cannot be asked'],
])("rows that may not be the task's (%#) end with %s: %s", async (rowOf, code, message) => {
  const cwd = project({
    'task.ts': 'export default { prompt: ({ q }) => q, verify: () => true }',
    'verk.toml': toyConfig('task.ts').replace('steps = 3', 'steps = 0'),
    'rows.jsonl': jsonLines(range(10).map(rowOf)),
  });
  const data = settings({ 'data.train': 'rows.jsonl', 'data.test': 'rows.jsonl' });
  expect(await runVerk(['train', 'verk.toml', ...data, '--dry-run'], { cwd })).toMatchObject({
    code,
    output: expect.stringContaining(message),
  });
});

test.each([
  [[], [3e-3, 0.01, 2]],
  [['update.learningRate=0.5'], [0.5, 0.01, 2]],
  [['model.path=m'], [1e-6, 1e-5, undefined]],
  [
    ['model.path=m', 'lora.rank=8'],
    [1e-5, 1e-4, undefined],
  ],
])("the template's rates and cap with %j are %j", (set, expected) => {
  const raw = withOverrides(loadConfig(join(PACKAGE_ROOT, 'template/verk.toml')), { set });
  const { update, warmStart, sampling } = parseConfig(withDefaults(raw, newRunDefaults(parseConfig(raw))));
  expect([update.learningRate, warmStart.learningRate, sampling.maxTokens]).toEqual(expected);
});

test("a toy's rate on a pretrained model, and a cap that most attempts reach, are warned of", async () => {
  const [model, folder] = [writeTinyChatModel(scratchFolder()), join(scratchFolder(), 'run')];
  const changes = { 'model.path': model, 'warmStart.retrySteps': 0, 'eval.problems': 8, 'update.learningRate': 0.01 };
  const output = await succeeds([
    'train',
    'guess-chat',
    '--backend',
    'wasm',
    '--steps',
    '0',
    '--out',
    folder,
    ...settings(changes),
  ]);
  expect(output).toMatch(
    /update\.learningRate = 0\.01 can wreck[^]*of the attempts at step 0 were cut off at the cap of 2/,
  );
  expect(readFileSync(join(folder, 'report.html'), 'utf8')).toContain('cut off at the cap of 2');
});

test("a Python project's build refuses the placeholder of its server", async () => {
  const cwd = scratchFolder();
  await succeeds(['init', '.', '--python'], { cwd });
  const [, command] = /^command = "npx verk (.*)"$/m.exec(readFileSync(join(cwd, 'wrangler.toml'), 'utf8'));
  expect(await runVerk(command.split(' '), { cwd })).toMatchObject({
    code: 1,
    output: expect.stringContaining('is a placeholder'),
  });
});

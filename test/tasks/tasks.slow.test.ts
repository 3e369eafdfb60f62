import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createApp } from '../../edge/library.js';
import { metricsOf, runVerk, succeeds } from '../support/cli.js';
import { jsonLines, project, taskSuite, toyConfig, verdictsIn } from '../support/task-suite.js';

const faulty = `import { fail } from './helper';
console.log('{"loaded": true}');
let met = 0;
export default {
  timeoutSeconds: 2,
  prompt: () => 'Say ok.',
  async verify(problem: Record<string, unknown>, response: string) {
    if (response === 'echo') console.log('{"printed": true}');
    if (response === 'throw') throw new Error('on purpose');
    if (response === 'import') fail();
    if (response === 'loop') while (true); // spins
    try {
      if (response === 'caught loop') for (await null; ; ) {} // is caught
    } catch {
      return false;
    }
    if (response === 'wait') await new Promise(() => {});
    if (response === 'regex') /^(a+)+$/.test('a'.repeat(60) + 'b');
    if (response === 'meet') for (met++; met < 8; ) await new Promise((wake) => setTimeout(wake, 5));
    if (response === 'no') return { correct: false, reason: 'nope', feedback: 'Not {reason}.', extracted: response };
    if (response !== 'echo') return { ok: true, meet: true, text: 'yes', number: 1 }[response];
    const { env, answer, small, big } = problem;
    return { correct: false, detail: [Object.keys(problem), env, answer, Math.round(small * 1e5), big + 1n].join(' ') };
  },
};`;

taskSuite('ts', {
  faulty,
  helper: { 'helper.ts': 'export function fail(): void {\n  null.field;\n}' },
  fatal: ['regex'],
  fragile: `export default { generate: (rng) => ({ n: rng.int(99) }), prompt: () => '?', verify: (_, text) => JSON.parse(text) > 0 };`,
  broken: {
    'a syntax error': ['export default {\n  prompt: () => ,\n};', /task\.ts:2: Unexpected/],
    'a missing import': ["import 'no-such-package';", /task\.ts:1: Could not resolve "no-such-package"/],
    'a misspelt function': [
      "export default { prompt: () => 'x', verfy: () => true };",
      /no function verify; is "verfy" meant/,
    ],
    'a throw at the top': ["\nthrow new Error('early');", /task\.ts:2: failed to load: Error: early/],
    'a prompt that is no text': [
      'export const generate = () => ({});\nexport function prompt() {}\nexport const verify = () => true;',
      /task\.ts:2: prompt returned nothing, not text/,
    ],
    'randomness of its own': [
      "export default { generate: () => ({ n: Math.random() }), prompt: () => 'x', verify: () => true };",
      /task\.ts:1: generate gave two problems for one seed/,
    ],
  },
});

const SUMS = `export default {
  generate: (rng) => ({ a: rng.int(1000), b: rng.int(1000) }),
  prompt: ({ a, b }) => \`\${a} + \${b}?\`,
  verify: ({ a, b }, response) => Number(response) === a + b,
};`;

test('generated files train a task row for row, in a sweep', async () => {
  const config = toyConfig('sums.mjs').replace(
    /^warmStart.*/m,
    'data = { train = "d/train.jsonl", test = "d/test.jsonl" }',
  );
  const cwd = project({ 'sums.mjs': SUMS, 'run.toml': config });
  await succeeds(['generate', './sums.mjs', '--train', '2500', '--test', '50', '--out', 'd'], { cwd });
  const [train, held] = ['train', 'test'].map((split) =>
    readFileSync(join(cwd, `d/${split}.jsonl`), 'utf8').match(/.+/g),
  );
  expect(new Set([...train, ...held]).size).toBe(2550);

  await succeeds(['compare', 'run.toml', '--estimators', 'cal', '--seeds', '1', '--out', 'sweep'], { cwd });
  const samples = JSON.parse(readFileSync(join(cwd, 'sweep/runs/cal_seed-0/samples/step-000002.json'), 'utf8'));
  expect(samples).toHaveLength(6);
  for (const { problem, messages } of samples) {
    expect(held).toContain(JSON.stringify(problem));
    expect(messages[0].content).toBe(`${problem.a} + ${problem.b}?`);
  }
  writeFileSync(join(cwd, 'sums.mjs'), `${SUMS}\n// edited`);
  expect(await succeeds(['compare', 'sweep'], { cwd })).toContain('has changed');
});

test('a task with the name of a built-in environment is the one that grades', async () => {
  const cwd = project({ 'maze.js': SUMS, 'rows.jsonl': jsonLines([{ problem: { a: 1, b: 2 }, response: '3' }]) });
  const { stdout } = await runVerk(['verify', 'rows.jsonl', '--env', 'maze.js'], { cwd });
  expect(verdictsIn(stdout)).toMatchObject([{ correct: true }]);
});

test("the manual's whole environment grades, and trains from scratch with its pictures", async () => {
  const block = (ending) => readFileSync(new URL(`../../examples/sort.${ending}`, import.meta.url), 'utf8');
  const rows = ['[123]', '[132]'].map((response) => ({ digits: '312', response }));
  const cwd = project({ 'sort.ts': block('ts'), 'sort.toml': block('toml'), 'rows.jsonl': jsonLines(rows) });
  const graded = await succeeds(['verify', 'rows.jsonl', '--env', './sort.ts'], { cwd });
  expect(verdictsIn(graded).map(({ reason }) => reason)).toEqual(['correct', 'not_sorted']);

  await succeeds(['train', 'sort.toml', '--out', 'run'], { cwd });
  // Guessing the three digits is right one time in a thousand.
  expect(metricsOf(join(cwd, 'run')).at(-1).verAtK).toBeGreaterThan(0.3);
  expect(readFileSync(join(cwd, 'run/report.html'), 'utf8')).toContain('aria-label="The digits given"');
});

test('createApp serves tasks beside the built-in environments, and refuses a nameless one', async () => {
  const task = { prompt: () => 'Say hi.', verify: async (_problem, response) => response === 'hi' };
  const app = createApp({ environments: [{ name: 'hi', ...task }] });
  const items = [
    { problem: { env: 'hi' }, response: 'hi' },
    { problem: {}, response: 'ho' },
    { problem: { env: 'math', answer: 2 }, response: '\\boxed{2}' },
  ];
  const init = { method: 'POST', body: JSON.stringify({ items }) };
  const { results } = await (
    await app.request('/v1/verify', init, { OPEN_VERIFIERS: true, LOG_REQUESTS: false })
  ).json();
  expect(results.map(({ correct }) => correct)).toEqual([true, false, true]);
  expect(() => createApp({ environments: [task] })).toThrow('createApp: name: is required');
});

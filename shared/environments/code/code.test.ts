import { describe, expect, test } from 'vitest';
import { builtInProblem } from '../../rows/askable.js';
import { Cells } from '../../rows/columns.js';
import { parseExactJson } from '../../rows/exact-json.js';
import { verify } from '../verify.js';
import { RUNAWAYS } from './runaways.js';

const DOUBLE = {
  env: 'code',
  question: 'Write double(n).',
  entryPoint: 'double',
  tests: [{ args: [2], expected: 4 }],
  hiddenTests: [{ args: [-31], expected: -62 }],
};
const fenced = (program) => `Here:\n\`\`\`js\n${program}\n\`\`\`\nDone.`;
const grade = (program, problem = DOUBLE) => verify(problem, fenced(program));
const returning = (source, expected, more) =>
  grade(`const f = () => (${source})`, { env: 'code', entryPoint: 'f', tests: [{ args: [], expected }], ...more });

test.each([
  'function double(n) { return 2 * n }',
  'const double = (n) => n * 2 // no semicolon',
  'double = function (n) { total = n + n; return total }',
  'export function double(n) { return 2 * n }',
  'export default (n) => 2 * n',
  'const twice = (n) => 2 * n; export { twice as double }',
  'const double = (n) => 2 * n; export const other = 1',
  'module.exports = { double: (n) => 2 * n }',
  'module.exports = (n) => 2 * n',
  'exports.double = (n) => 2 * n',
  '"use strict"; let double = (n) => structuredClone([n])[0] * 2; console.log(double(1)); console.table([])',
  'function double(n) { return 2 * n } if (require.main === module) throw 1',
  'const deep = (n) => (n ? deep(n - 1) : 0); const double = (n) => 2 * n + deep(1000)',
])('%s passes', (program) => expect(grade(program)).toMatchObject({ correct: true, extracted: program }));

test.each([
  ['function double(n) {\nreturn n +', 'syntax_error', /^The program failed with SyntaxError: .*\(line 2\)\.$/],
  ['const double = (n) => m', 'exception', /^double\(2\) failed with ReferenceError: 'm' is not defined \(line 1\)\.$/],
  ['const double = () => { throw "no" }', 'exception', /^double\(2\) threw "no"\.$/],
  ['const triple = 1', 'no_entry_point', /^The program defines no function double\.$/],
  ['require("fs")', 'exception', /no modules/],
  ['const double = (n) => [n, undefined]', 'wrong_output', /^double\(2\) returned \[2,undefined\], not 4\.$/],
  ['const double = () => "x".repeat(5000)', 'wrong_output', /^double\(2\) returned "x{196}\.\.\., not 4\.$/],
  ['const double = () => 4', 'wrong_output', /^A hidden test failed\.$/],
  ['const double = (n) => { if (n < 0) throw new Error(n); return 4 }', 'exception', /^A hidden test failed\.$/],
])('%s fails', (program, reason, detail) =>
  expect(grade(program)).toMatchObject({ correct: false, reason, detail: expect.stringMatching(detail) }),
);

test('the program is the last block outside the reasoning, and a block that was cut off is none', () => {
  const [right, wrong] = ['2 * n', 'n'].map((body) => fenced(`const double = (n) => ${body}`));
  const reasons = [
    wrong + '\n' + right,
    `${right}\n<think>\n${wrong}</think>`,
    `<think>\n${right}`,
    `${right}\n\`\`\`js\nconst`,
    right.replaceAll('\n', '\r\n'),
    'So: ```js\nconst double = (n) => 2 * n```',
  ];
  expect(reasons.map((response) => verify(DOUBLE, response).reason)).toEqual([
    'correct',
    'correct',
    'no_answer',
    'no_answer',
    'correct',
    'correct',
  ]);
});

describe('values', () => {
  test.each([
    ['{ b: [1, null], a: "é\\0😀" }', { a: 'é\0😀', b: [1, null] }],
    ['0.1 + 0.2', 0.3],
    ['0.1 + 0.2 - 0.3', 0],
    ['5e7 * 1.1', 55_000_000],
    ['(20000 / Math.sqrt(2)) ** 2', 2e8],
    ['-0', 0],
    ['Object.create(null)', {}],
  ])('%s is %j', (source, expected) => expect(returning(source, expected).correct).toBe(true));

  test.each([
    ['NaN', null],
    ['undefined', null],
    ['[undefined]', [null]],
    ['{ a: undefined }', {}],
    ['new Set()', {}],
    ['[]', {}],
    ['{ toJSON: () => 1, valueOf: () => 1 }', 1],
    ['1n', 1],
    ['"1"', 1],
    ['1e12 + 1', 1e12],
    ['1e12 + 0.5', 1e12],
    ['1.001', 1],
    ['0', 1.5e-12],
    ['Promise.resolve(1)', 1],
    ['{ other: "x" }', 'x'],
  ])('%s is not %j', (source, expected) => expect(returning(source, expected).reason).toBe('wrong_output'));

  test('a tolerance of 0 is exact', () => expect(returning('0.1 + 0.2', 0.3, { tolerance: 0 }).correct).toBe(false));
});

describe('the sandbox', () => {
  test('has no host, clock or time zone', () => {
    const names = '["fetch", "process", "setTimeout", "WebAssembly", "std", "os"].filter((name) => name in globalThis)';
    expect(returning(`[${names}, Date.now(), new Date(5e11).getTimezoneOffset()]`, [[], 0, 0]).correct).toBe(true);
  });

  test('is the same for each program', () => {
    const random = () => returning('Math.random()', 2).detail;
    const before = random();
    grade('globalThis.left = 1; Array.prototype.map = null; Math.random(); for (;;);');
    expect(random()).toBe(before);
    expect(returning('[typeof left, [1].map((n) => n)]', ['undefined', [1]]).correct).toBe(true);
  });

  test.each(RUNAWAYS)('stops %s, and goes on', (program, reason) => {
    expect(grade(`function double(n) { ${program} }`).reason).toBe(reason);
    expect(grade('const double = (n) => 2 * n').correct).toBe(true);
  });
});

test.each([
  [{ tests: [], hiddenTests: [] }, 'tests: there is none'],
  [{ entryPoint: 'a; b' }, 'entryPoint'],
  [{ tests: [{ args: [1] }] }, 'expected'],
  [{ hiddenTest: [] }, 'hiddenTest'],
])('%j is a broken problem', (change, message) =>
  expect(grade('', { ...DOUBLE, ...change }).error).toMatchObject({
    code: 'broken_problem',
    message: expect.stringContaining(message),
  }),
);

describe('a row', () => {
  const read = (row) => builtInProblem(new Cells(row), { columns: {} }).problem;
  const mxeval = (value) => ({
    task_id: 'SET/7',
    prompt: 'function pair(a) {\n',
    entry_point: 'pair',
    test: [value, "{ 1: 'x' }"]
      .map(
        (each, n) =>
          `var a${n} = ${each};\nvar x${n} = pair(a${n});\nvar v${n} = [${each}];\nif(!compare(x${n}, v${n})){ throw 1 }`,
      )
      .join('\n'),
  });

  test("in mxeval's layout has its tests as data, or is named", () => {
    expect(read(mxeval('-1.50'))).toMatchObject({
      tests: [{ args: [-1.5], expected: [-1.5] }],
      hiddenTests: [{ args: [{ 1: 'x' }], expected: [{ 1: 'x' }] }],
      tolerance: 0,
    });
    expect(() => read(mxeval('new Set([1])'))).toThrow('the tests of SET/7 cannot become data: new Set([1])');
  });

  test('keeps the numbers of its tests as numbers, also in a cell of text', () => {
    const tests = '[{"args": [2.50], "expected": 1e-07}]';
    const expected = [{ args: [2.5], expected: 1e-7 }];
    expect(read(parseExactJson(`{"question": "Q", "entryPoint": "f", "tests": ${tests}}`)).tests).toEqual(expected);
    expect(read({ question: 'Q', entry_point: 'f', tests }).tests).toEqual(expected);
  });
});

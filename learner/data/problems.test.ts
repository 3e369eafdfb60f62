import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { Field, Float64, List, Struct, Table, tableToIPC, Utf8, vectorFromArray } from 'apache-arrow';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { afterAll, describe, expect, it } from 'vitest';
import { verify } from '../../shared/environments/verify.js';
import { readProblems } from './problems.js';

const root = mkdtempSync(join(tmpdir(), 'verk-problems-'));
afterAll(() => rmSync(root, { recursive: true }));

function save(name: string, content: string | ArrayBuffer | object[]): string {
  const path = join(root, name);
  mkdirSync(dirname(path), { recursive: true });
  const data = Array.isArray(content) ? content.map((row) => JSON.stringify(row)).join('\n') : content;
  writeFileSync(path, typeof data === 'string' ? data : new Uint8Array(data));
  return path;
}
const MATH = { env: 'math' };
const problem = (question: string, answer: string): object => ({ env: 'math', question, answer });
const answers = async (path: string): Promise<unknown[]> =>
  (await readProblems(path, MATH)).problems.map(({ answer }) => answer);

it.each([
  { problem: 'Q?', solution: 'Not \\boxed{1} but \\boxed{7}.' },
  { problem: 'Q?', answer: 7, solution: '\\boxed{1}' },
  { Question: 'Q?', 'Ground Truth': ['7'] },
  { question: 'Q?', answer: '3 + 4 = 7\n#### 7' },
  { problem: { env: 'math', question: 'Q?', answer: '7' }, response: 'unused' },
  {
    prompt: [{ role: 'user', content: "Q? Let's think step by step and output the final answer within \\boxed{}." }],
    reward_model: { ground_truth: '7' },
  },
  { prompt: '[{"role": "user", "content": "Q?"}]', 'reward_model.ground_truth': '7' },
])('finds the question and the gold of %j', async (row) => {
  expect(await readProblems(save('row.jsonl', [row]), MATH)).toEqual({ problems: [problem('Q?', '7')], skipped: [] });
});

it('takes dotted paths for other columns', async () => {
  const path = save('own.jsonl', [{ task: { text: 'Q?', keys: ['6', '7'] }, answer: 'unused' }]);
  const columns = { question: 'task.text', answer: 'task.keys.1' };
  expect((await readProblems(path, { ...MATH, columns })).problems).toEqual([problem('Q?', '7')]);
});

it('skips what cannot be asked or graded', async () => {
  const path = save('mixed.jsonl', [
    { problem: 'no gold column' },
    { problem: 'Q?', answer: '1' },
    { problem: 'Q?', solution: '\\boxed{}' },
    { problem: ' ', answer: '1' },
    { problem: 'Q?', answer: ['1', '2'] },
    { problem: 'Q?', answer: '\frac{1}{2}' },
    { problem: 'Q?', answer: '#N/A' },
    { env: 'maze', grid: 'SE' },
  ]);
  const { problems, skipped } = await readProblems(path, MATH);
  expect(problems).toEqual([problem('Q?', '1')]);
  expect(skipped.map(({ where, message }) => `${where}: ${message}`)).toEqual(
    [
      /^line 1: no answer column/,
      /^line 3: .*box is empty/,
      /^line 4: question/,
      /^line 5: .*a list/,
      /^line 6: .*backslash twice/,
      /^line 7: .*missing value/,
      /^line 8: .*maze problem/,
    ].map((pattern) => expect.stringMatching(pattern)),
  );
});

it.each([
  ['', /holds no rows/],
  ['{"problem": "Q?", "note": 1}', /no answer column \(the columns are "problem", "note"\)/],
  ['{"answer": 1}', /no question column/],
  ['{"problem": "Q?", "solution": "no box"}', /no row is a usable math problem; line 1: .*no box/],
  ['{"problem": "Q?", "answer": 1, "gold": 2}', /"answer" and "gold" differ/],
])('refuses the file %j', async (content, message) => {
  await expect(readProblems(save('refused.jsonl', content), MATH)).rejects.toThrow(message);
});

it('names a missing file', async () => {
  await expect(readProblems(join(root, 'absent'), MATH)).rejects.toMatchObject({ code: 'missing_file' });
});

it('doubts a comma in a file with semicolons, unless a decimal point settles it', async () => {
  const doubtful = await readProblems(save('a.csv', 'problem;answer\nQ?;0,5\nQ?;1.234\nQ?;3\n'), MATH);
  expect(doubtful.skipped.map(({ where }) => where)).toEqual(['line 2', 'line 3']);
  expect(await answers(save('b.csv', 'problem;answer\nQ?;1,2\nQ?;0.5\n'))).toEqual(['1,2', '0.5']);
});

it('reads a folder in a fixed order, past a broken file', async () => {
  for (const name of ['b/1', 'a/10', 'a/2', '.hidden/3']) {
    save(`set/${name}.json`, JSON.stringify({ problem: name, solution: '\\boxed{1}' }, null, 4));
  }
  save('set/a/3.json', '{\n"problem": ');
  save('set/README.txt', 'notes');
  const { problems, skipped } = await readProblems(join(root, 'set'), MATH);
  expect(problems.map(({ question }) => question)).toEqual(['a/2', 'a/10', 'b/1']);
  expect(skipped).toEqual([{ where: 'a/3.json', message: expect.stringContaining('never closed') }]);
});

describe('Parquet', () => {
  type Options = Parameters<typeof parquetWriteBuffer>[0];
  type Element = NonNullable<Options['schema']>[number];
  const text = (name: string): Element => ({
    name,
    type: 'BYTE_ARRAY',
    converted_type: 'UTF8',
    repetition_type: 'OPTIONAL',
  });
  const group = (name: string, size: number): Element => ({ name, num_children: size, repetition_type: 'OPTIONAL' });

  function verl(gold: Element[], golds: unknown[], options: Partial<Options> = {}): string {
    const schema: Element[] = [
      { name: 'root', num_children: 2 },
      { ...group('prompt', 1), converted_type: 'LIST' },
      { ...group('list', 1), repetition_type: 'REPEATED' },
      group('element', 2),
      text('role'),
      text('content'),
      group('reward_model', 1),
      ...gold,
    ];
    const columnData = [
      { name: 'prompt', data: golds.map((_, i) => [{ role: 'user', content: `Q${i}` }]) },
      { name: 'reward_model', data: golds.map((ground_truth) => ({ ground_truth })) },
    ];
    return save('verl.parquet', parquetWriteBuffer({ schema, columnData, rowGroupSize: 2, ...options }));
  }

  /** A Zstandard frame of one stored block: Node 20 has no compressor, and this is enough to reach the codec. */
  function zstd(bytes: Uint8Array): Uint8Array {
    const header = Buffer.from('28b52ffda000000000000000', 'hex');
    header.writeUInt32LE(bytes.length, 5);
    header.writeUIntLE(bytes.length * 8 + 1, 9, 3);
    return Buffer.concat([header, bytes]);
  }

  it.each(['UNCOMPRESSED', 'SNAPPY', 'GZIP', 'ZSTD'] as const)('reads %s row groups', async (codec) => {
    const compressors = { GZIP: (bytes: Uint8Array) => gzipSync(bytes), ZSTD: zstd };
    const path = verl([text('ground_truth')], ['1', '2', null, '4'], { codec, compressors });
    expect(await readProblems(path, MATH)).toEqual({
      problems: [problem('Q0', '1'), problem('Q1', '2'), problem('Q3', '4')],
      skipped: [{ where: 'row 3', message: expect.stringContaining('empty') }],
    });
  });

  it("prefers a struct's boxed solution to its normalised target", async () => {
    const golds = [
      { solution: '\\boxed{15\\text{ cm}^2}', target: '15^2' },
      { solution: 'no box', target: '3' },
    ];
    const path = verl([group('ground_truth', 2), text('solution'), text('target')], golds);
    expect(await answers(path)).toEqual(['15\\text{ cm}^2', '3']);
  });

  const decimal = { converted_type: 'DECIMAL', scale: 2 } as const;
  it.each<[Partial<Element>, unknown, string]>([
    [{ type: 'INT64' }, 9007199254740993n, '9007199254740993'],
    [{ type: 'DOUBLE' }, 1e21, '1E+21'],
    [{ type: 'FLOAT' }, 0.1, '0.1'],
    [{ type: 'INT32', precision: 9, ...decimal }, -5n, '-0.05'],
    [
      { type: 'FIXED_LEN_BYTE_ARRAY', type_length: 16, precision: 38, ...decimal },
      -12345678901234567891n,
      '-123456789012345678.91',
    ],
  ])('keeps the digits of %j', async (type, value, answer) => {
    const path = verl([{ name: 'ground_truth', repetition_type: 'OPTIONAL', ...type }], [value, value]);
    expect(await answers(path)).toEqual([answer, answer]);
  });
});

describe('tests that Arrow has padded with null keys', () => {
  const test = (object) => ({ args: [object], expected: object });
  const rows = [
    { a: 2, b: null },
    { a: null, b: 3 },
  ].map((object) => ({ question: 'Q', entryPoint: 'f', tests: [test(object)] }));
  const strings = (name) =>
    vectorFromArray(
      rows.map((row) => row[name]),
      new Utf8(),
    );
  const object = new Struct(['a', 'b'].map((name) => new Field(name, new Float64(), true)));
  const listOf = (type) => new List(new Field('item', type, true));
  const tests = listOf(new Struct([new Field('args', listOf(object)), new Field('expected', object)]));
  const table = new Table({
    question: strings('question'),
    entryPoint: strings('entryPoint'),
    tests: vectorFromArray(
      rows.map((row) => row.tests),
      tests,
    ),
  });
  const arrow = save('padded.arrow', tableToIPC(table).slice().buffer);
  const passes = (problem, body) => verify(problem, `\`\`\`js\nconst f = (o) => (${body})\n\`\`\``).correct;

  it('pass with the keys or without them, with a warning', async () => {
    const notes = [];
    const { problems } = await readProblems(arrow, { env: 'code', note: (line) => notes.push(line) });
    const bodies = ['{ a: 2 }', '{ a: 2, b: null }', 'Object.keys(o).length === 1 && o', '{}', '{ a: 2, c: null }'];
    expect(bodies.map((body) => passes(problems[0], body))).toEqual([true, true, true, false, false]);
    expect(notes.join()).toContain('2 of 2 have null keys');
  });

  it('are only warned of for a task, and a null in JSON stays exact', async () => {
    const notes = [];
    const { problems } = await readProblems(arrow, { env: 'mine', isOwnTask: true, note: (line) => notes.push(line) });
    expect([problems[0].tests, notes.join()]).toEqual([rows[0].tests, expect.stringContaining('null keys')]);
    const [exact] = (await readProblems(save('exact.jsonl', rows), { env: 'code' })).problems;
    expect([passes(exact, '{ a: 2 }'), passes(exact, 'o')]).toEqual([false, true]);
  });
});

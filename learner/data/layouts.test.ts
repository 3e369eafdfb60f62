import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { verify } from '../../shared/environments/verify.js';
import { scratchFolder } from '../../test/support/scratch.js';
import { gradeRows } from './grade.js';
import { readItems } from './items.js';
import { readProblems } from './problems.js';

// Model-written rows in the layouts of public benchmarks and tools.
const sample = (name) => fileURLToPath(new URL(`fixtures/layouts/${name}`, import.meta.url));
const saved = (name, content) => {
  const path = join(scratchFolder(), name);
  writeFileSync(path, Array.isArray(content) ? content.map((row) => JSON.stringify(row)).join('\n') : content);
  return path;
};

async function graded(path) {
  const rows = [];
  for await (const batch of gradeRows(readItems(path, { columns: {} }))) rows.push(...batch);
  return rows;
}
const outcomes = async (path) => (await graded(path)).map((row) => row.correct || (row.reason ?? row.error.code));

test.each([
  ...['asdiv', 'gsm8k', 'lm_eval_samples', 'openrlhf_slime_label', 'qwen_eval_output'].map((name) => [
    `${name}_layout.jsonl`,
    [true],
  ]),
  ['pandas_list_gold.csv', [true]],
  ['verl_json_list_gold.parquet', [true]],
  ['hf_save_to_disk', [true, 'wrong_answer']],
  ['responses.xlsx', [true, 'wrong_answer']],
  ['several_samples_layout.jsonl', [true, 'wrong_answer']],
  ['echo_question.jsonl', Array(3).fill('copied_question')],
  ['maze_reasoning.jsonl', Array(3).fill('no_answer')],
  ['lost_backslash_gold.jsonl', ['broken_problem']],
  ['unbalanced_gold.jsonl', ['broken_problem']],
])('%s is graded', async (name, expected) => {
  expect(await outcomes(sample(name))).toEqual(expected);
});

const LETTER = '\nAnswer with the letter of your choice.';

test.each([
  ['asdiv_layout.jsonl', 'A shelf holds 8 jars and 4 more are added.\nHow many jars are on the shelf?', '12 (jars)'],
  ['svamp_layout.jsonl', 'Noor has 14 stamps and gives 5 to Eli.\nHow many stamps does Noor have left?', '9'],
  ['choices_index_layout.jsonl', `Which of these is a perfect square?\n(A) 10\n(B) 12\n(C) 16\n(D) 18${LETTER}`, 'C'],
  ['choices_layout.jsonl', `Which of the following is prime?\nA) 21 B) 23 C) 25 D) 27${LETTER}`, 'B'],
  ['answerbench_layout.csv', 'Find the least prime above 90.', '97'],
  ['target_layout.jsonl', 'Ana has 3 pens and buys 4. How many has she now?', '7'],
])('%s is asked whole', async (name, question, answer) => {
  expect((await readProblems(sample(name), { env: 'math' })).problems).toEqual([{ env: 'math', question, answer }]);
});

test.each([
  { options: ['A)4', 'B)5', 'C)6'], correct: 'B' },
  { options: { A: '4', B: '5', C: '6' }, label: 'B', answer: null },
  { choices: { text: ['4', '5', '6'], label: ['1', '2', '3'] }, answerKey: '2' },
  { choices: "['4', '5', '6']", answer: '1' },
  { A: 4, B: 5, C: 6, answer: 'B' },
])('the options of %j', async (row) => {
  const { problems } = await readProblems(saved('row.jsonl', [{ question: 'Prime?', ...row }]), { env: 'math' });
  expect(problems).toEqual([{ env: 'math', question: `Prime?\n(A) 4\n(B) 5\n(C) 6${LETTER}`, answer: 'B' }]);
});

test.each([
  [{ choices: ['4', '5', '6'], answer: 3 }, 'counted from 0'],
  [{ choices: ['2', '3', '4'], answer: '2' }, "an option's place or its text"],
])('a gold in doubt stops the reading: %j', async (row, message) => {
  await expect(readProblems(saved('row.jsonl', [{ question: 'Q?', ...row }]), { env: 'math' })).rejects.toThrow(
    message,
  );
});

test('a row with several responses loses only the one that is missing', async () => {
  const path = saved('rows.jsonl', [
    { answer: 1, responses: ['\\boxed{1}', null, [{ role: 'assistant', content: '2' }]] },
  ]);
  expect(await graded(path)).toMatchObject([
    { sample: 0, correct: true },
    { sample: 1, error: { code: 'bad_row' } },
    { sample: 2, reason: 'no_answer' },
  ]);
});

test('the advice on a lost backslash fits the format', async () => {
  const [[table], [json]] = await Promise.all([
    graded(saved('rows.csv', 'answer,response\n2\times3,x')),
    graded(saved('rows.jsonl', [{ answer: '2\times3', response: 'x' }])),
  ]);
  expect([table, json].map(({ error }) => /JSON|Python/.exec(error.message)[0])).toEqual(['Python', 'JSON']);
  for (const answer of ['\frac12', 'rac{1}{2}', '\\left(1\right)', '\\frac{1}{2}}']) {
    expect(verify({ env: 'math', answer }, '\\boxed{1}')).toMatchObject({ error: { code: 'broken_problem' } });
  }
});

test('a data set says what is doubtful in it', async () => {
  const rows = [
    { question: 'Q?', answer: '3 \\pmod 7', tolerence: 0.1 },
    { question: 'Q?', answer: '(1, \\text{east})' },
    { question: 'Q?', label: 0 },
  ];
  const notes = [];
  await readProblems(saved('rows.jsonl', rows), { env: 'math', note: (line) => notes.push(line) });
  expect(notes.slice(1)).toEqual([
    'Warning: 1 of 3 has a doubtful column: "tolerence" is not read; did you mean "tolerance"? (first: line 1).',
    'Warning: 2 of 3 have a gold that can be matched only by its spelling (first: line 1).',
    'Warning: 1 of 3 has a gold of 0 or 1 from "label", which may be a verdict (first: line 3).',
  ]);
  expect(verify({ env: 'math', answer: '1', tolerence: 0.1 }, '').warning).toContain('did you mean "tolerance"');
});

test.each([
  ['hf_save_to_disk/data-00000-of-00001.arrow', 8, 'cut short'],
  ['responses.xlsx', 100, 'damaged workbook'],
])('%s is refused if it is cut short', async (name, bytes, message) => {
  await expect(graded(saved('cut', readFileSync(sample(name)).subarray(0, -bytes)))).rejects.toThrow(message);
});

test('the splits of a saved data set are never mixed', async () => {
  const folder = join(scratchFolder(), 'set');
  mkdirSync(folder);
  writeFileSync(join(folder, 'dataset_dict.json'), '{}');
  for (const split of ['train', 'test']) cpSync(sample('hf_save_to_disk'), join(folder, split), { recursive: true });
  await expect(graded(folder)).rejects.toThrow('holds the splits test, train');
});

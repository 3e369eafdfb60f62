import { expect, test } from 'vitest';
import { call, calling, REFUND, refund } from '../../test/support/support-desk.js';
import { askableRow } from './askable.js';
import { Cells } from './columns.js';
import { problemOf } from './row-problem.js';

const asked = { role: 'user', content: 'A71 is late.' };
const gold = calling(refund('A71'));
const tools = [REFUND];
const request = { model: 'big', messages: [asked], tools };
const completion = (finish_reason = 'tool_calls') => ({ choices: [{ message: gold, finish_reason }] });
const options = { columns: {}, answerSetting: '' };
const read = (row, more = {}) => askableRow(new Cells(row), { ...options, env: 'chat', ...more });
const values = { order: 'A71', reason: 'late' };

test.each([
  ['the fine-tuning form', { messages: [asked, gold], tools }],
  ['a request and its completion', { request, response: completion() }],
  ['a request and a message', { request, response: gold }],
  ['a batch', { request: { body: request }, response: { body: completion() } }],
  ['cells of JSON text', { messages: JSON.stringify([asked, gold]), tools: JSON.stringify(tools), tool_choice: '' }],
  ['a problem', { env: 'chat', messages: [asked], tools, answer: gold }],
  [
    "TRL's form",
    {
      prompt: [asked],
      completion: [{ role: 'assistant', tool_calls: [{ function: { name: 'refund', arguments: values } }] }],
      tools,
    },
  ],
  [
    'the older functions',
    { messages: [asked, { role: 'assistant', function_call: refund('A71').function }], functions: [REFUND.function] },
  ],
])('%s is known as a chat, and read whole', (_name, row) => {
  expect(problemOf(new Cells(row), options).environment.name).toBe('chat');
  const { answer, ...problem } = read(row).problem;
  expect(problem).toEqual({ env: 'chat', messages: [asked], tools });
  expect(answer.tool_calls).toEqual([refund('A71', 'late', expect.any(String))]);
});

test.each([
  { messages: [asked], tools },
  { messages: [asked, { ...gold, weight: 0 }], tools },
  { request, response: null },
  { request, response: completion('length') },
  { request, response: { ...completion(), verk: { checked: true, accepted: false } } },
])('row %# has no answer, and shows the model none', (row) => {
  expect(read(row).problem).toEqual({ env: 'chat', messages: [asked], tools });
});

test('an answer may be the bare list of calls', () => {
  const { answer } = read({ ...request, answer: [{ name: 'refund', arguments: values }] }).problem;
  expect(answer.tool_calls).toEqual([refund('A71', 'late', expect.any(String))]);
});

test('results without ids answer the calls in order', () => {
  const calls = ['A71', 'B20'].map((order) => ({ function: { name: 'refund', arguments: { ...values, order } } }));
  const results = [{ done: 1 }, 'two'].map((content) => ({ role: 'tool', name: 'refund', content }));
  const { messages } = read({ messages: [asked, { role: 'assistant', tool_calls: calls }, ...results], tools }).problem;
  const [first, second] = messages[1].tool_calls.map(({ id }) => id);
  expect(first).not.toBe(second);
  expect(messages.slice(2)).toEqual([
    { role: 'tool', tool_call_id: first, content: '{"done":1}' },
    { role: 'tool', tool_call_id: second, content: 'two' },
  ]);
});

test("Parquet's padding is taken off, with a warning where a null may have been meant", () => {
  const parameters = {
    ...REFUND.function.parameters,
    properties: { ...REFUND.function.parameters.properties, city: null },
  };
  const padded = {
    role: 'assistant',
    content: null,
    tool_calls: [{ id: 'c1', function: { name: 'refund', arguments: { ...values, city: null } } }],
  };
  const row = {
    messages: [{ ...asked, tool_calls: null }, padded],
    tools: [{ ...REFUND, function: { ...REFUND.function, parameters } }],
  };
  const { problem, warnings } = read(row, { isPadded: true });
  expect(problem).toEqual({
    env: 'chat',
    messages: [asked],
    tools,
    answer: { role: 'assistant', tool_calls: gold.tool_calls },
  });
  expect(warnings).toHaveLength(1);
});

test('a check gets the other columns too', () => {
  const { problem } = read(
    { request, response: gold, orders: ['A71'] },
    { env: 'rules', isOwnTask: true, isCheck: true },
  );
  expect(problem).toMatchObject({ env: 'rules', orders: ['A71'], model: 'big', messages: [asked], tools });
});

test('messages with a plain gold are still a maths problem, with tools or without', () => {
  const rows = [
    { messages: [asked], answer: '7' },
    { prompt: [asked], tools, ground_truth: '7' },
  ];
  expect(rows.map((row) => problemOf(new Cells(row), options).environment.name)).toEqual(['math', 'math']);
});

test.each([
  [{ tools }, 'no "messages" column'],
  [{ messages: 'Hello', tools }, 'messages: must be a list of chat messages'],
  [{ messages: [asked, calling(call('pay', {}))], tools }, 'answer: does not fit the request. "pay" is not a tool'],
  [{ ...request, answer: JSON.stringify(gold).slice(0, -5) }, 'answer: holds a message that is not valid JSON'],
  [{ ...request, answer: '<tool_call>{}</tool_call>' }, 'spells a call out as text'],
  [{ request, response: { error: { message: 'overloaded' } } }, 'response: is an error'],
  [{ prompt: [asked], completion: [gold, gold], tools }, 'completion: must hold one message'],
])('bad row %# names its fault', (row, words) => {
  expect(() => read(row)).toThrow(words);
});

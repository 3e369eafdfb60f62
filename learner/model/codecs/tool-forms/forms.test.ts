import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readReply } from './form.js';
import { hermes } from './hermes.js';
import { isJson } from './json-call.js';
import { llama } from './llama.js';
import { qwen } from './qwen.js';

const properties = {
  text: { type: 'string' },
  count: { type: 'integer' },
  flag: { type: 'boolean' },
  maybe: { anyOf: [{ type: 'string' }, { type: 'null' }] },
  code: { $ref: '#/$defs/Code' },
  loop: { $ref: '#/properties/loop' },
  list: { type: 'array' },
};
const parameters = { type: 'object', properties, $defs: { Code: { enum: ['1', '2'] } } };
const tools = [{ type: 'function', function: { name: 'f', parameters } }];
const LONG = '{"count": 12345678901234567890}';

const xml = (values) =>
  `<tool_call>\n<function=f>\n${Object.entries(values)
    .map(([key, value]) => `<parameter=${key}>\n${value}\n</parameter>\n`)
    .join('')}</function>\n</tool_call>`;
const asJson = (key) => (json) => `{"name": "f", "${key}": ${json}}`;
const WRITERS = [
  { form: hermes, write: (json) => `<tool_call>\n${asJson('arguments')(json)}\n</tool_call>` },
  { form: hermes, write: (json) => `<tool_call>[${asJson('arguments')(json)}]</tool_call>` },
  { form: llama, write: asJson('parameters') },
  { form: qwen, write: (json) => xml(json === LONG ? { count: '12345678901234567890' } : JSON.parse(json)) },
];

describe.each(WRITERS)('$form.name %#', ({ form, write }) => {
  const read = (text, tags?) => readReply(text, form, tools, tags);
  const call = { name: 'f', arguments: LONG };

  test('calls come out in order with their digits, and the rest is the content', () => {
    expect(read(`Sure.\n${write(LONG)}\n${write('{}')}\nDone.`)).toEqual({
      content: 'Sure.\nDone.',
      calls: [call, { name: 'f', arguments: '{}' }],
    });
  });

  test('prose and other JSON are no calls', () => {
    for (const text of ['', 'If a < b, use a tool.', '{"name": "Ann", "age": 3}', '{"type": "cat"}', '{ "a": ['])
      expect(read(text), text).toBeUndefined();
  });

  test('a call in reasoning is none', () => {
    const thought = `<think>Maybe ${write('{}')} or <tool_call> {"name": "f",\n</think>`;
    expect(read(`${thought}No.`)).toBeUndefined();
    expect(read(`<think>${write('{}')}`)).toBeUndefined();
    expect(read(`${thought}\n\n${write(LONG)}`)).toEqual({ content: thought, calls: [call] });
    expect(read(`<draft>${write('{}')}</draft>`, ['<draft>', '</draft>'])).toBeUndefined();
  });

  test.each(['</tool_call> <tool_call>', 'a\n</think>\nb', '<think>', '} ] " \\ </parameter> x', '\n two\n'])(
    'the argument %j is mere text',
    (text) => {
      const { content, calls } = read(write(JSON.stringify({ text })));
      expect([content, calls.map((each) => JSON.parse(each.arguments))]).toEqual(['', [{ text }]]);
    },
  );

  test('a call that is cut off anywhere is a call, with arguments that are no JSON', () => {
    const whole = write(LONG);
    for (let length = 5; length < whole.length; length++) {
      const { content, calls } = read(`Sure. ${whole.slice(0, length)}`);
      expect([content, calls.length, isJson(calls[0].arguments)], whole.slice(0, length)).toEqual(['Sure.', 1, false]);
    }
    expect(read(whole.slice(0, -1)).calls[0].name).toBe('f');
  });

  test('no damage to a call makes the reader throw', () => {
    const whole = write('{"text": "a", "list": [1, {"b": null}]}').repeat(2);
    const place = fc.nat(whole.length);
    const junk = fc.constantFrom('', '"', '{', '}', '[', ']', ',', ':', '\\', '<tool_call>', '</tool_call>', '<think>');
    fc.assert(
      fc.property(place, place, junk, (from, to, text) => {
        const calls = read(whole.slice(0, from) + text + whole.slice(to))?.calls ?? [];
        return calls.every((each) => typeof each.name === 'string' && each.arguments.trim() !== '');
      }),
      { numRuns: 500 },
    );
  });
});

test.each([
  [hermes, '<tool_call>{"name": "f", "arguments": {"a": 1,}}</tool_call>', 'f'],
  [hermes, "<tool_call>{'name': 'f', 'arguments': {}}</tool_call>", 'f'],
  [hermes, '<tool_call>{"name": "f", "parameters": {"a": 1}}</tool_call>', 'f'],
  [hermes, '<tool_call>{"name": "f", "arguments": {}} and</tool_call>', 'f'],
  [hermes, '{"name": "f", "arguments": {}}</tool_call>', 'f'],
  [hermes, '<tool_call>[{"name": "f", "arguments": {}}, 3]</tool_call>', 'f'],
  [hermes, '<tool_call>[]</tool_call>', ''],
  [hermes, '<tool_call>{"name": 3, "arguments": {}}</tool_call>', ''],
  [llama, '{"name": "f", "count": 3}', 'f'],
  [llama, '{"name": "g", "parameters": {"a": }}', 'g'],
  [llama, '<|python_tag|>search.call(query="a")', ''],
  [qwen, '<function=f>\n</function>', 'f'],
  [qwen, xml({ text: 'a', count: 1 }).replace('</parameter>\n', ''), 'f'],
])('broken call %#', (form, text, name) => {
  const { content, calls } = readReply(text, form, tools);
  expect([content, calls.map((call) => [call.name, isJson(call.arguments)])]).toEqual(['', [[name, false]]]);
});

test('a whole call is read after a broken one, and needs no arguments', () => {
  const { calls } = readReply('<tool_call>{"name": "g"<tool_call>{"name": "f"}</tool_call>', hermes, tools);
  expect(calls).toEqual([
    { name: 'g', arguments: '<tool_call>{"name": "g"' },
    { name: 'f', arguments: '{}' },
  ]);
});

test('arguments that are written inside a string are taken out of it', () => {
  const text = `<tool_call>${asJson('arguments')(JSON.stringify(LONG))}</tool_call>`;
  expect(readReply(text, hermes, tools).calls).toEqual([{ name: 'f', arguments: LONG }]);
});

test("Llama's tag, type and semicolon are no content, and a tool that was not offered is still called", () => {
  const text = '<|python_tag|>{"type": "function", "name": "f", "parameters": {}}; {"name": "g", "parameters": {}}';
  expect(readReply(text, llama, tools)).toEqual({
    content: '',
    calls: ['f', 'g'].map((name) => ({ name, arguments: '{}' })),
  });
});

test.each([
  ['text', '007', '007'],
  ['text', '7', '7'],
  ['text', 'True', 'True'],
  ['text', '"a"', '"a"'],
  ['text', '[1]', '[1]'],
  ['text', '', ''],
  ['count', '7', 7],
  ['count', 'seven', 'seven'],
  ['flag', 'True', true],
  ['flag', 'false', false],
  ['maybe', 'None', null],
  ['maybe', '7', '7'],
  ['code', '1', '1'],
  ['loop', '1', 1],
  ['list', '[1, "a"]', [1, 'a']],
  ['constructor', '1', 1],
])("Qwen3.5's parameter %s, written %j, is %j", (key, written, value) => {
  const [call] = readReply(xml({ [key]: written }), qwen, tools).calls;
  expect(JSON.parse(call.arguments)).toEqual({ [key]: value });
});

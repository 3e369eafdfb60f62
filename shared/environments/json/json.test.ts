import { expect, test } from 'vitest';
import { builtInProblem } from '../../rows/askable.js';
import { Cells } from '../../rows/columns.js';
import { verify } from '../verify.js';

const PERSON = {
  type: 'object',
  properties: {
    name: { type: 'string', pattern: '^(?=[A-Z])\\w+$' },
    tags: { type: 'array', items: { type: 'integer' } },
  },
  required: ['name'],
  additionalProperties: false,
};
const grade = (response, fields = {}) => verify({ env: 'json', schema: PERSON, ...fields }, response);

test.each([
  ['{"name": "Al"}', 'correct'],
  ['Here:\n```json\n{}\n```\nNo:\n```\n{"name": "Al"}\n```', 'correct'],
  ['<think>{}</think> {"name": "Al"}', 'correct'],
  ['<think>```json\n{"name": "Al"}\n```', 'no_answer'],
  ['It is {"name": "Al"}', 'no_answer'],
  ['{"name": "al"}', 'invalid'],
  ['{"name": "Al", "__proto__": 1}', 'invalid'],
  ['{"name": "Al", "\\ud800": 1}', 'invalid'],
  ['['.repeat(100) + ']'.repeat(100), 'too_large'],
])('%j is %s', (response, reason) => {
  expect(grade(response)).toMatchObject({ reason, accepted: reason === 'correct' });
});

test('the feedback names the path and the rule of the first few faults', () => {
  const lines = (response) =>
    grade(response)
      .detail.split('\n')
      .map((line) => line.split(':')[0]);
  expect(lines('{"tags": [1, "a"], "x": 1}')).toEqual([
    'At / (required)',
    'At /tags/1 (type)',
    'At / (additionalProperties)',
  ]);
  expect(lines('{"name": "Al", "tags": ["a", "b", "c", "d", "e"]}').slice(2)).toEqual([
    'At /tags/2 (type)',
    'There are 2 more faults.',
  ]);
});

test('an answer decides the reward, and never the live check', () => {
  const answer = { tags: [1], name: 'Al' };
  expect(grade('{"name": "Al", "tags": [1.0]}', { answer })).toMatchObject({ correct: true, accepted: true });
  expect(grade('{"name": "Bo"}', { answer })).toMatchObject({ correct: false, accepted: true });
  expect(grade('[]', { schema: true, answer: {} }).correct).toBe(false);
  expect(grade('1', { schema: true, answer: null }).correct).toBe(false);
});

test.each([
  [{ schema: { type: 'strnig' } }, 'schema.type'],
  [{ schema: { properties: { a: { required: true } } } }, 'schema.properties.a.required'],
  [{ schema: { items: { pattern: '(' } } }, 'no regular expression'],
  [{ schema: { properties: { a: { $ref: 'https://schemas.invalid/a.json' } } } }, 'none is fetched'],
  [{ schema: { $ref: '#' } }, 'without end'],
  [{ schema: { $schema: 'http://json-schema.org/draft-03/schema#' } }, 'must name draft'],
  [{ answer: { name: 5 } }, 'answer: does not fit'],
])('%j is a broken problem', (fields, cause) => {
  expect(grade('1', fields).error).toEqual({ code: 'broken_problem', message: expect.stringContaining(cause) });
});

test('a pattern or a $ref that takes exponential time is cut off', () => {
  const [Native, text] = [RegExp, `${'a'.repeat(60)}!`];
  const twice = (n) => ({ allOf: [0, 1].map(() => ({ $ref: `#/$defs/${n + 1}` })) });
  const $defs = { ...Array.from({ length: 60 }, (_, n) => twice(n)), 60: true };
  for (const [schema, value] of [
    [{ pattern: '^(a+)+$' }, text],
    [{ patternProperties: { '^(a+)+$': true } }, { [text]: 1 }],
    [{ $defs, $ref: '#/$defs/0' }, 1],
  ]) {
    expect(grade(JSON.stringify(value), { schema }).reason).toBe('out_of_fuel');
  }
  expect(RegExp).toBe(Native);
});

test("a table's cells give a schema and an answer as JSON text", () => {
  const read = (schema, answer) =>
    builtInProblem(new Cells({ question: 'Q', schema, answer }), { columns: {} }).problem;
  expect(read('{"type": "object"}', '{"a": 1}')).toEqual({
    env: 'json',
    question: 'Q',
    schema: { type: 'object' },
    answer: { a: 1 },
  });
  expect(read({ type: 'string' }, '12').answer).toBe('12');
  expect(read({ type: 'integer' }, '12').answer).toBe(12);
  expect(read({ type: 'integer' }, null)).not.toHaveProperty('answer');
});

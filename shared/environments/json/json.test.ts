import { expect, test } from 'vitest';
import { builtInProblem } from '../../rows/askable.js';
import { Cells } from '../../rows/columns.js';
import { parseExactJson } from '../../rows/exact-json.js';
import { verify } from '../verify.js';
import { COSTLY_CASES } from './costly-cases.js';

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
  [{ schema: { anyOf: [{ type: 'integer' }, { $ref: '#' }] } }, 'without end'],
  [{ schema: { title: 'Out', pattern: '[a-z&&[^aeiou]]' } }, 'no regular expression'],
  [{ schema: { $schema: 'http://json-schema.org/draft-03/schema#' } }, 'must name draft'],
  [{ answer: { name: 5 } }, 'answer: does not fit'],
])('%j is a broken problem', (fields, cause) => {
  expect(grade('1', fields).error).toEqual({ code: 'broken_problem', message: expect.stringContaining(cause) });
});

test('a pattern that takes exponential time is cut off', () => {
  const text = `${'a'.repeat(60)}!`;
  expect(grade(JSON.stringify(text), { schema: { pattern: '^(a+)+$' } }).reason).toBe('out_of_fuel');
  const schema = { patternProperties: { '^(a+)+$': true } };
  expect(grade(JSON.stringify({ [text]: 1 }), { schema }).reason).toBe('out_of_fuel');
});

test.each(COSTLY_CASES)('$name is $reason', ({ schema, reply, reason }) => {
  const verdict = grade(reply, { schema, assertFormats: true });
  expect(verdict.reason ?? verdict.error.code).toBe(reason);
  expect(verdict.detail?.length ?? 0).toBeLessThan(2500);
});

const LONG = `say \\"hi\\", ${'pad '.repeat(300)}`;
test.each([
  `{"a": "${LONG}<think>x</think> z"}`,
  `{"a": "${LONG}</think> z"}`,
  `{"a": "${LONG}<think> z"}`,
  `{\n  "a": [\n    "${LONG}[THINK] it's"\n  ]\n}`,
  `{"a": "${LONG}\`\`\`sh\\nls\\n\`\`\`"}`,
  `"${LONG}</think>"`,
])('tags and fences in long string %# are text, wherever the JSON stands', (json) => {
  const replies = [
    json,
    `<think>Hm.</think>${json}`,
    `Hm.</think>\n${json}`,
    `So:\n\`\`\`json\n${json}\n\`\`\`\nDone.`,
  ];
  for (const reply of replies) expect(grade(reply, { schema: true })).toMatchObject({ correct: true, extracted: json });
});

test.each(['python\njson.loads(s)', 'text\n{"name": 1}', '\nAl'])('a later block of %j is not the JSON', (block) => {
  expect(grade(`\`\`\`json\n{"name": "Al"}\n\`\`\`\nThen:\n\`\`\`${block}\n\`\`\``).correct).toBe(true);
});

const ID = { $int: '1234567890123456789' };
test.each([
  [{ schema: { type: 'integer' } }, '1e400', false],
  [{ schema: true }, '{"a": [-1e999]}', false],
  [{ schema: true }, '"1e400"', true],
  [{ schema: true, answer: { id: ID } }, '{"id": 1234567890123456789}', true],
  [{ schema: true, answer: { id: ID } }, '{"id": 1234567890123456700}', false],
  [{ schema: true, answer: 1e21 }, '1000000000000000000000.0', true],
  [{ schema: { enum: [ID] } }, '1234567890123456788', false],
  [{ schema: { maximum: ID } }, '1234567890123456790', false],
  [{ schema: { multipleOf: 2 } }, '9007199254740993', false],
  [{ schema: { uniqueItems: true } }, '[1234567890123456789, 1234567890123456788]', true],
  [{ schema: { uniqueItems: true } }, '[{"a": 1, "b": "2"}, {"b": "2", "a": 1.0}]', false],
  [{ schema: { enum: ['a'], nullable: true } }, 'null', true],
  [{ schema: { type: 'string', nullable: false } }, 'null', false],
  [{ schema: { example: { $id: 'a', $ref: 'none' }, default: { pattern: '(' } } }, '1', true],
  [{ schema: { oneOf: [{ type: 'object' }], discriminator: { propertyName: 'kind' } } }, '{}', false],
])('under %j, %s is right: %s', (fields, response, correct) => {
  expect(grade(response, fields).correct).toBe(correct);
});

// Each is as Pydantic 2 has it.
test.each([
  [String.raw`^\d{3}\-\d{4}$`, '555-0142', '555 0142'],
  [String.raw`^\#\p{L}\ \_$`, '#é _', '#1 _'],
  ['(?i)^(?:ab|cd)$', 'Cd', 'ac'],
  ['^a(?i)b$|^c$', 'C', 'Ab'],
  ['^(?i:a)(?s)b.$', 'Ab\n', 'AB\n'],
  ['(?x) ^ a \\ b  # a remark\n $', 'a b', 'ab'],
  [String.raw`^(?P<year>\d{4})$`, '2024', '24'],
  [String.raw`(?m)\A[A-Z]{3}\z`, 'EUR', 'EUR\nUSD'],
  [String.raw`^\w+\b$`, 'José', 'a b'],
  [String.raw`^[[:alpha:]_]+\pN\p{Han}\x{1F600}$`, 'a_1中😀', 'a_1a😀'],
  [String.raw`^[^\W\d_]+$`, 'José', 'a_'],
  ['^a.b$', 'a\rb', 'a\nb'],
  ['^[]a]+$', 'a]', 'b'],
])("Pydantic's pattern %j takes %j and not %j", (pattern, right, wrong) => {
  const schema = { title: 'Out', pattern };
  expect([right, wrong].map((text) => grade(JSON.stringify(text), { schema }).correct)).toEqual([true, false]);
});

test.each([
  ['date', {}, '2024-02-29', 'next Friday'],
  ['date-time', {}, '2024-03-05T10:30:00+02:00', '2024-03-05T10:30:00'],
  ['date-time', { title: 'Out' }, '2024-03-05T10:30:00', '2024-02-30T10:30:00'],
  ['time', {}, '10:30:00', '3pm'],
  ['duration', {}, 'P3DT4H', '3 days'],
  ['email', {}, 'josé@example.org', 'a@example'],
  ['uri', {}, 'postgres://db/app', 'example.org'],
  ['uuid4', {}, '3f2b8c1e-5d4a-4e6f-9a7b-0c1d2e3f4a5b', '3f2b8c1e-5d4a-1e6f-9a7b-0c1d2e3f4a5b'],
  ['ipv4network', {}, '10.0.0.0/8', '10.0.0.0/33'],
  ['ipvanyaddress', {}, '::ffff:10.0.0.1', '10.0.0'],
])('the format %s in %j takes %j, and refuses %j only if asked to', (format, more, right, wrong) => {
  const fits = (text, assertFormats) =>
    grade(JSON.stringify(text), { schema: { format, ...more }, assertFormats }).correct;
  expect([fits(right, true), fits(wrong, true), fits(wrong, undefined)]).toEqual([true, false, true]);
});

const optional = (schema) => ({ anyOf: [schema, { type: 'null' }] });
const pet = (kind, needs) => ({ type: 'object', properties: { kind: { const: kind } }, required: ['kind', needs] });
const PETS = optional({ oneOf: [pet('cat', 'lives'), pet('dog', 'breed')] });
test.each([
  [optional({ type: 'integer', maximum: 10 }), 11, 'At /v (maximum): must be at most 10, not 11.'],
  [optional({ type: 'integer' }), '7', 'At /v (type): must be an integer or null, not "7".'],
  [optional({ type: 'string', enum: ['a', 'b'] }), 'c', 'At /v (enum): must be "a", "b" or null, not "c".'],
  [{ anyOf: [{ not: {} }, { minLength: 2 }] }, 'a', 'At /v (minLength): must be at least 2 characters long, not 1.'],
  [optional({ type: 'array', items: PERSON }), [{}], 'At /v/0 (required): must have the key "name".'],
  [PETS, { kind: 'dog', lives: 9 }, 'At /v (required): must have the key "breed".'],
  [PETS, { kind: 'cow' }, 'At /v/kind (const): must be "cat" or "dog", not "cow".'],
  [PERSON, { name: 'Al', tag: [] }, 'At /v (additionalProperties): must not have the key "tag", but may have "tags".'],
])('fault %# says where it is, and what is wanted', (schema, v, detail) => {
  expect(grade(JSON.stringify({ v }), { schema: { properties: { v: schema } } }).detail).toBe(detail);
});

test("a file's schema and answer keep their numbers, however they are spelt", () => {
  const [schema, answer] = ['{"items": {"minimum": 1e-05}}', '[1.50, 1234567890123456789]'];
  const row = parseExactJson(`{"question": "Q", "schema": ${schema}, "answer": ${answer}}`);
  for (const cells of [row, { question: 'Q', schema, answer }]) {
    const { problem } = builtInProblem(new Cells(cells), { columns: {} });
    expect(problem).toMatchObject({ schema: { items: { minimum: 0.00001 } }, answer: [1.5, ID] });
  }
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

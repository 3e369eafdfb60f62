import { describe, expect, test } from 'vitest';
import { call, calling, REFUND, refund, TODAY, TOOLS } from '../../../test/support/support-desk.js';
import { verify } from '../verify.js';

const messages = [{ role: 'user', content: 'My order A71 is late.' }];
const graded = (fields, response) => verify({ env: 'chat', messages, tools: TOOLS, ...fields }, response);
const named = (name) => ({ type: 'function', function: { name } });
const taking = (parameters) => ({ tools: [{ type: 'function', function: { name: 'f', parameters } }] });
const FORMAT = { type: 'json_schema', json_schema: { name: 'n', schema: { type: 'object', required: ['a'] } } };

describe('the live check', () => {
  test.each([
    [{}, calling(refund('A71'))],
    [{}, calling(call('today', {}), refund('A71', 'damaged', 'c2'))],
    [{}, 'Which order?'],
    [{ tool_choice: 'none' }, 'Which order?'],
    [{ tool_choice: named('today') }, calling(call('today', {}))],
    [{ response_format: FORMAT }, calling(refund('A71'))],
    [{ response_format: FORMAT }, '{"a": 1}'],
    [{}, { content: null, tool_calls: [{ function: { name: 'refund', arguments: { order: 'A', reason: 'late' } } }] }],
    [
      { tools: [{ type: 'custom', custom: { name: 'sql' } }] },
      calling({ id: 'c', custom: { name: 'sql', input: 'x' } }),
    ],
  ])('accepts case %#, which without an answer is never right', (fields, response) => {
    expect(graded(fields, response)).toMatchObject({ accepted: true, correct: false, reason: 'no_gold' });
    expect(graded(fields, response).score).toBeUndefined();
  });

  test.each([
    [{}, calling(refund('A71', 'slow')), 'At /reason (enum): must be "damaged" or "late", not "slow".'],
    [{}, calling(call('refund', { order: 'A71' })), 'reason'],
    [{}, calling(call('refunds', {})), 'did you mean "refund"'],
    [{}, calling(call('', '{"name"')), 'could not be read. The tools are: refund, today.'],
    [{}, calling(call('today', '{')), 'not a JSON object: {'],
    [{}, calling(call('today', '[]')), 'not a JSON object: []'],
    [{}, calling(call('today', '')), '(nothing)'],
    [{}, calling(call('constructor', {})), '"constructor" is not a tool'],
    [{}, calling(call('today', {}), refund('A71', 'slow', 'c2')), '"slow"'],
    [{ tool_choice: 'required' }, 'Which order?', 'must call a tool'],
    [{ tool_choice: 'none' }, calling(refund('A71')), 'No tool may be called'],
    [{ tools: undefined }, calling(refund('A71')), 'No tool may be called'],
    [{ tool_choice: named('today') }, calling(refund('A71')), 'The tools are: today.'],
    [
      { tool_choice: { type: 'allowed_tools', allowed_tools: { mode: 'required', tools: [named('today')] } } },
      'Hm.',
      'today',
    ],
    [{ parallel_tool_calls: false }, calling(refund('A71'), refund('B20', 'late', 'c2')), 'at most 1'],
    [{ response_format: FORMAT }, '{"b": 1}', 'required'],
    [taking({ properties: { on: { format: 'date' } } }), calling(call('f', { on: '1 May' })), '(format)'],
    [
      taking({ properties: { id: { const: { $int: '9007199254740993' } } } }),
      calling(call('f', '{"id": 9007199254740992}')),
      '9007199254740993',
    ],
  ])('refuses case %#', (fields, response, words) => {
    expect(graded(fields, response)).toMatchObject({ accepted: false, detail: expect.stringContaining(words) });
  });

  test('is the reward only where a problem without an answer asks for that', () => {
    const scores = [refund('A71'), refund('A71', 'slow')].map((each) =>
      graded({ rewardAccepted: true }, calling(each)),
    );
    expect(scores).toMatchObject([{ score: 1, correct: false }, { score: 0 }]);
    expect(graded({ rewardAccepted: true, answer: 'Hello.' }, calling(refund('A71'))).score).toBeUndefined();
  });
});

const BOTH = calling(refund('A71'), refund('B20', 'damaged', 'c2'));
test.each([
  [BOTH, calling(call('refund', '{"reason":"damaged", "order":"B20"}', 'x'), refund('A71', 'late', 'y')), 'correct'],
  [BOTH, calling(refund('A71')), 'wrong_call'],
  [BOTH, calling(refund('A71'), refund('A71'), refund('B20', 'damaged')), 'wrong_call'],
  [BOTH, calling(refund('A71', 'damaged'), refund('B20', 'late')), 'wrong_call'],
  [BOTH, 'I am sorry.', 'missing_call'],
  [calling(call('today', '{"n": 1.0}')), calling(call('today', '{"n": 1}')), 'correct'],
  [calling(call('today', '{"n": 1}')), calling(call('today', '{"n": "1"}')), 'wrong_call'],
  [calling(call('today', '{"n": 9007199254740993}')), calling(call('today', '{"n": 9007199254740992}')), 'wrong_call'],
  [{ role: 'assistant', content: 'Which order?' }, 'Tell me more.', 'correct'],
  ['Which order?', calling(refund('A71')), 'unwanted_call'],
  ['Which order?', '<think>I could say', 'no_answer'],
  ['{"a": 1, "b": 2}', '```json\n{"b": 2, "a": 1}\n```', 'correct'],
  ['{"a": 1}', '{"a": 2}', 'wrong_answer'],
  ['{"a": 1}', 'Sorry.', 'wrong_answer'],
])('answer %# gives its verdict', (answer, response, reason) => {
  expect(graded({ answer }, response)).toMatchObject({ accepted: true, correct: reason === 'correct', reason });
});

test.each([
  [{ messages: [] }, 'messages'],
  [{ tools: [{ type: 'function' }] }, 'tools[0].function: is required'],
  [{ tools: [TODAY, REFUND, TODAY] }, 'tools[2]: a second tool is named "today"'],
  [taking({ properties: { a: { type: 'text' } } }), 'tools[0].function.parameters.properties.a.type'],
  [{ tool_choice: named('pay') }, 'tool_choice: "pay" is not among the tools'],
  [{ tools: [], tool_choice: 'required' }, 'there are no tools'],
  [{ answer: calling(refund('A71', 'slow')) }, 'answer: does not fit the request'],
  [{ answer: 'No.', tool_choice: 'required' }, 'answer: does not fit the request'],
])('broken problem %# is an error, and no verdict', (fields, words) => {
  expect(graded(fields, 'Hello.')).toEqual({
    error: { code: 'broken_problem', message: expect.stringContaining(words) },
  });
});

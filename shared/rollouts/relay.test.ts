import { expect, test } from 'vitest';
import { LIMITS } from '../limits.js';
import { parseOrThrow } from '../validation.js';
import { learnerMessageSchema } from './relay.js';

const GOOD = { group: 0, trajectory: 1, attempt: 0, said: [3, 4] };
const parse = (attempts) => parseOrThrow(learnerMessageSchema, { id: 0, attempts }).attempts;

test('good attempts are taken without a copy', () => {
  const attempts = [GOOD, { ...GOOD, said: 'text' }];
  expect(parse(attempts)).toBe(attempts);
});

test.each(
  Object.keys(GOOD).flatMap((field) => [-1, 0.5, null, undefined, {}, [-1], ['1']].map((value) => ({ field, value }))),
)('$field cannot be $value', ({ field, value }) => {
  expect(() => parse([GOOD, { ...GOOD, [field]: value }])).toThrow(`attempts[1].${field}`);
});

test('an attempt is an object, and a message holds no more than a batch', () => {
  expect(() => parse([null])).toThrow('attempts[0]');
  expect(() => parse(Array(LIMITS.batchItems + 1).fill(GOOD))).toThrow(String(LIMITS.batchItems));
});

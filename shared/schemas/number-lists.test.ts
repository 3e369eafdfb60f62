import fc from 'fast-check';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { parseToFirstFault } from '../validation.js';
import { numbersSchema, tokensSchema } from './number-lists.js';

const element = fc.oneof(
  { weight: 8, arbitrary: fc.nat() },
  { weight: 1, arbitrary: fc.double() },
  { weight: 1, arbitrary: fc.constantFrom(-1, 0.5, 2 ** 53, NaN, Infinity, '1', null, undefined, true, [1]) },
);
const input = fc.oneof(fc.array(element, { maxLength: 4 }), fc.sparseArray(element, { maxLength: 3 }), element);

test.each([
  ['numbersSchema', numbersSchema, z.array(z.number())],
  ['tokensSchema', tokensSchema.describe('ids'), z.array(z.int().min(0)).describe('ids')],
])('%s has the results, errors and JSON Schema of the plain zod array', (_name, quick, plain) => {
  const outcome = (schema: z.ZodType, list: unknown) => {
    const { data, error } = parseToFirstFault(z.object({ list: schema }), { list });
    return { data, issues: error?.issues };
  };
  fc.assert(
    fc.property(input, (list) => void expect(outcome(quick, list)).toEqual(outcome(plain, list))),
    { seed: 1, numRuns: 1000 },
  );
  expect(z.toJSONSchema(quick)).toEqual(z.toJSONSchema(plain));
});

test('a valid list is not copied, which shows that the shortcut is taken', () => {
  const list = [1, 2, 3];
  expect(z.object({ list: tokensSchema.describe('ids').optional() }).parse({ list }).list).toBe(list);
});

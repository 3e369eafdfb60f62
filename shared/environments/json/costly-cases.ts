// Schemas and replies that would take a naive validator minutes or gigabytes, for the tests and for `bench:costly`.
import { range } from '../../arrays.js';

export interface CostlyCase {
  name: string;
  schema: object;
  reply: string;
  /** The verdict's reason, or the error's code. */
  reason: string;
}

const ref = (name: number | string): object => ({ $ref: `#/$defs/${name}` });
const listOf = (count: number, item: (index: number) => unknown): unknown[] => range(count).map(item);

/** `leaf`, which 2^depth paths lead to. */
function doubled(keyword: string, depth: number, leaf: object): object {
  const levels = range(depth).map((level) => [level, { [keyword]: [ref(level + 1), ref(level + 1)] }]);
  return { $defs: { ...Object.fromEntries(levels), [depth]: leaf }, ...ref(0) };
}

const operation = (op: string): object => ({
  type: 'object',
  properties: { l: ref('sum'), r: ref('sum'), op: { const: op } },
  required: ['op', 'l', 'r'],
});
const SUMS = { $defs: { sum: { anyOf: [{ type: 'number' }, ...[...'*/-+'].map(operation)] } }, ...ref('sum') };
const nestedSum = (leaf: unknown): unknown => range(60).reduce((l) => ({ l, r: 1, op: '+' }), leaf);
const RECORDS = listOf(2400, (id) => ({ id }));
const WIDE = Object.fromEntries(range(50_000).map((n) => [`k${n}`, 0]));
const CHAIN = Object.fromEntries(range(5000).map((n) => [n, n < 4999 ? ref(n + 1) : {}]));
const LONG_TEXT = 'a'.repeat(1_400_000);
const PERSON = { properties: { id: { type: 'integer' }, mail: { format: 'email' } }, required: ['id', 'mail'] };

const CASES: [name: string, schema: object, value: unknown, reason: string][] = [
  ['a deep value under a recursive union', SUMS, nestedSum(1), 'correct'],
  ['a deep fault under a recursive union', SUMS, nestedSum('x'), 'invalid'],
  ['a reference that doubles 60 times', doubled('allOf', 60, {}), 1, 'correct'],
  ['uniqueItems under unions', doubled('anyOf', 8, { uniqueItems: true, maxItems: 1 }), RECORDS, 'invalid'],
  ['a long enum under unions', doubled('anyOf', 13, { enum: listOf(10_000, (n) => `code${n}`) }), 'x', 'invalid'],
  ['four million faults', { items: { required: listOf(2000, (n) => `k${n}`) } }, listOf(2000, () => ({})), 'invalid'],
  [
    'a list of 10,000 records',
    { $defs: { person: PERSON }, items: ref('person'), uniqueItems: true },
    listOf(10_000, (id) => ({ id, mail: `p${id}@example.org` })),
    'correct',
  ],
  ['many rules on many items', { items: { allOf: listOf(9000, () => ({})) } }, RECORDS, 'out_of_fuel'],
  ['many tests of uniqueness', { allOf: listOf(5000, () => ({ uniqueItems: true })) }, RECORDS, 'out_of_fuel'],
  ['many readings of a wide object', { allOf: listOf(5000, () => ({ minProperties: 1 })) }, WIDE, 'out_of_fuel'],
  ['many readings of a long text', { allOf: listOf(5000, () => ({ minLength: 1 })) }, LONG_TEXT, 'out_of_fuel'],
  ['many long URLs', { allOf: listOf(5000, () => ({ format: 'uri' })) }, `a:${LONG_TEXT}`, 'out_of_fuel'],
  ['many evaluated keys', doubled('allOf', 60, { unevaluatedProperties: true }), WIDE, 'out_of_fuel'],
  [
    'many members that all fail',
    { $defs: { ...listOf(1000, () => ({ required: ['a'] })) }, contains: { anyOf: listOf(1000, ref) } },
    RECORDS,
    'out_of_fuel',
  ],
  ['a chain of 5,000 references', { $defs: CHAIN, ...ref(0) }, 1, 'out_of_fuel'],
  ['a pattern that backtracks', { pattern: '^(a+)+$' }, `${'a'.repeat(60)}!`, 'out_of_fuel'],
  ['a pattern on 50,000 keys', { propertyNames: { pattern: '^k' } }, WIDE, 'out_of_fuel'],
  ['a pattern that is slow to compile', { title: 'Out', pattern: '(?i)' + '\\b'.repeat(50_000) }, '', 'broken_problem'],
  ['half a million values', {}, listOf(500_000, () => []), 'too_large'],
];

export const COSTLY_CASES: CostlyCase[] = CASES.map(([name, schema, value, reason]) => ({
  name,
  schema,
  reply: JSON.stringify(value),
  reason,
}));

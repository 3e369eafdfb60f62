// zod's own parser is the reference: a caller who wrote the schema in zod parses the reply with it.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { verify } from '../verify.js';

const CASES = 300;
const VALUES_PER_CASE = 8;
const TEXTS = [
  ...['', 'a', 'ab', 'Ab-1', '555-0142', '😀😀', 'é', 'a\nb', 'a.b-c', '<think>', '12', 'next Friday'],
  ...['2024-02-29', '2023-02-29', '2024-3-5', '10:30', '10:30:15', '24:00:00', 'P1Y2M', 'PT1.5S', 'P2W', 'P'],
  ...['2024-03-05T10:30:00Z', '2024-03-05T10:30:00+02:00', '2024-03-05T10:30:00', '2024-03-05 10:30:00Z'],
  ...["o'n.e+1@mail.example.org", 'a@b', 'a..b@example.org', 'https://example.org/a?b', 'mailto:a@b.org', 'a.org'],
  ...['3f2b8c1e-5d4a-4e6f-9a7b-0c1d2e3f4a5b', '3f2b8c1e-5d4a-0e6f-0a7b-0c1d2e3f4a5b', '10.0.0.1', '10.0.0.256', '::1'],
];
const STRINGS = [
  ...[z.string(), z.string().min(2), z.string().max(2), z.string().length(2), z.string().startsWith('a.')],
  ...[String.raw`^\d{3}\-\d{4}$`, String.raw`^[\w-.]+$`, '^a$|b$', '(?<=a)b'].map((source) =>
    z.string().regex(new RegExp(source)),
  ),
  ...[z.email(), z.url(), z.uuid(), z.guid(), z.ipv4(), z.ipv6(), z.hostname(), z.iso.date(), z.iso.time()],
  ...[z.iso.datetime(), z.iso.datetime({ offset: true }), z.iso.datetime({ local: true }), z.iso.duration()],
];
const NUMBERS = [0, 1, -1, 2, 3, 10, 0.3, 2.03, 0.1 + 0.2, 1.5, -2.5, 1e21, 2 ** 53 - 1, 2 ** 53];
const KEYS = ['a', 'b', 'id', '$ref', 'a/b'];

const text = fc.constantFrom(...TEXTS);
const number = fc.constantFrom(...NUMBERS);
const primitive = fc.oneof(text, number, fc.boolean(), fc.constant(null));
const stray = fc.oneof(primitive, fc.array(primitive, { maxLength: 2 }), fc.constant({}));

/** A zod schema, with values that mostly fit it. */
const shaped = (schema, values) => ({
  schema,
  values: fc.oneof({ weight: 12, arbitrary: values }, { weight: 1, arbitrary: stray }),
});
const mostlyFitting = (schema, pool) =>
  shaped(
    schema,
    fc.constantFrom(...pool, ...pool.flatMap((each) => (schema.safeParse(each).success ? Array(8).fill(each) : []))),
  );

const leaf = fc.oneof(
  fc.constantFrom(...STRINGS).map((schema) => mostlyFitting(schema, TEXTS)),
  fc
    .tuple(fc.constantFrom(z.number(), z.int()), fc.constantFrom('gt', 'gte', 'lt', 'lte'), fc.constantFrom(0, 1.5, 3))
    .map(([schema, bound, limit]) => mostlyFitting(schema[bound](limit), NUMBERS)),
  fc.constantFrom(0.1, 0.07, 2).map((step) => mostlyFitting(z.number().max(100).multipleOf(step), NUMBERS)),
  fc.subarray(TEXTS.slice(0, 6), { minLength: 1 }).map((options) => mostlyFitting(z.enum(options), TEXTS.slice(0, 6))),
  primitive.map((value) => shaped(z.literal(value), fc.constant(value))),
  fc.constantFrom(shaped(z.boolean(), fc.boolean()), shaped(z.unknown(), stray)),
);

function objectOf(fields, make, more = {}) {
  const entries = Object.entries(fields);
  const shape = entries.map(([key, [{ schema }, isOptional]]) => [key, isOptional ? schema.optional() : schema]);
  const whole = fc.record(Object.fromEntries(entries.map(([key, [{ values }]]) => [key, values])));
  const values = fc.tuple(whole, fc.constantFrom(...KEYS, 'none'), fc.nat(5)).map(([value, key, change]) => {
    const { [key]: _dropped, ...without } = value;
    return [without, { ...value, other: 1 }][change] ?? value;
  });
  return shaped(make({ ...Object.fromEntries(shape), ...more }), values);
}

function treeOf({ schema, values }) {
  const tree = z.union([schema, z.strictObject({ children: z.array(z.lazy(() => tree)) })]);
  const parents = (children) => fc.oneof(values, fc.record({ children: fc.array(children, { maxLength: 2 }) }));
  return shaped(tree, parents(parents(values)));
}

function taggedUnion(members) {
  const objects = members.map((fields, kind) => objectOf(fields, z.object, { kind: z.literal(kind) }));
  const values = objects.map(({ values }, own) =>
    fc.tuple(values, fc.constantFrom(own, own, own, 1 - own, 7)).map(([value, kind]) => ({ ...value, kind })),
  );
  const schemas = objects.map(({ schema }) => schema);
  return shaped(z.discriminatedUnion('kind', schemas), fc.oneof(...values));
}

const { any } = fc.letrec((tie) => {
  const fields = fc.dictionary(fc.constantFrom(...KEYS), fc.tuple(tie('any'), fc.boolean()), { maxKeys: 3 });
  const pair = fc.tuple(tie('any'), tie('any'));
  return {
    any: fc.oneof(
      { maxDepth: 3 },
      leaf,
      leaf,
      fc.tuple(fields, fc.constantFrom(z.object, z.strictObject, z.looseObject)).map((both) => objectOf(...both)),
      tie('any').map(({ schema, values }) => shaped(z.array(schema).min(1).max(2), fc.array(values, { maxLength: 3 }))),
      tie('any').map(({ schema, values }) => shaped(schema.nullable(), fc.option(values))),
      tie('any').map(({ schema, values }) =>
        shaped(z.record(z.string().max(2), schema), fc.dictionary(fc.constantFrom(...KEYS), values, { maxKeys: 2 })),
      ),
      pair.map(([a, b]) => shaped(z.union([a.schema, b.schema]), fc.oneof(a.values, b.values))),
      pair.map(([a, b]) => shaped(z.tuple([a.schema, b.schema]), fc.tuple(a.values, b.values))),
      fc.tuple(fields, fields).map(taggedUnion),
      tie('any').map(treeOf),
    ),
  };
});

test.each(['draft-2020-12', 'draft-7', 'openapi-3.0'])("the verdict is zod's own, on its schemas for %s", (target) => {
  const seen = { true: 0, false: 0 };
  const cases = any.chain(({ schema, values }) =>
    fc.tuple(fc.constant(schema), fc.array(values, { minLength: VALUES_PER_CASE, maxLength: VALUES_PER_CASE })),
  );
  for (const [parser, values] of fc.sample(cases, { seed: 1, numRuns: CASES })) {
    const schema = z.toJSONSchema(parser, { target, io: 'input' });
    // OpenAPI 3.0 cannot state a tuple's order or a rule for keys.
    if (target === 'openapi-3.0' && /"(prefixItems|propertyNames)"/.test(JSON.stringify(z.toJSONSchema(parser))))
      continue;
    for (const reply of values.map((value) => JSON.stringify(value))) {
      const { success } = parser.safeParse(JSON.parse(reply));
      const verdict = verify({ env: 'json', schema, assertFormats: true }, reply);
      expect(verdict.accepted, JSON.stringify({ schema, reply, verdict })).toBe(success);
      seen[success]++;
    }
  }
  expect(Math.min(seen.true, seen.false)).toBeGreaterThan(CASES);
});

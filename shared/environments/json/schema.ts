// A problem's JSON Schema, checked and made ready for the validator, which takes any object on trust.
import { dereference, type Schema, type SchemaDraft } from '@cfworker/json-schema';
import { z } from 'zod';
import { brokenProblem, messageOf } from '../../errors.js';
import { parseOrThrow } from '../../validation.js';

const DRAFTS: [RegExp, SchemaDraft][] = [
  [/\/draft\/2020-12\/schema#?$/, '2020-12'],
  [/\/draft\/2019-09\/schema#?$/, '2019-09'],
  [/\/draft-0[67]\/schema#?$/, '7'],
];
const MAX_CHARACTERS = 200_000;

function compiles(pattern: string): boolean {
  try {
    return Boolean(new RegExp(pattern, 'u'));
  } catch {
    return false;
  }
}

const pattern = z.string().refine(compiles, 'is no regular expression');
const type = z.enum(['null', 'boolean', 'object', 'array', 'number', 'integer', 'string']);
const names = z.array(z.string());
const subschema = z.custom(
  (value) => typeof value === 'boolean' || (typeof value === 'object' && value !== null && !Array.isArray(value)),
  'must be a schema',
);
const each = (keywords: string, schema: z.ZodType): z.ZodRawShape =>
  Object.fromEntries(keywords.split(' ').map((keyword) => [keyword, schema.optional()]));

/** Keywords whose value is a schema, a list of schemas, or a map to schemas. */
const SINGLE =
  'not if then else contains propertyNames additionalProperties additionalItems unevaluatedProperties unevaluatedItems';
const LISTS = 'allOf anyOf oneOf prefixItems';
const MAPS = 'properties $defs definitions dependentSchemas';

const keywordsSchema = z.looseObject({
  ...each(SINGLE, subschema),
  ...each(LISTS, z.array(subschema).min(1)),
  ...each(MAPS, z.record(z.string(), subschema)),
  ...each('patternProperties', z.record(pattern, subschema)),
  ...each('items', z.union([subschema, z.array(subschema)])),
  ...each('dependencies', z.record(z.string(), z.union([subschema, names]))),
  ...each('dependentRequired', z.record(z.string(), names)),
  ...each(
    'type',
    z.union([type, z.array(type).min(1)], { error: `must be one or a list of ${type.options.join(', ')}` }),
  ),
  ...each('minimum maximum exclusiveMinimum exclusiveMaximum', z.number()),
  ...each('minLength maxLength minItems maxItems minProperties maxProperties minContains maxContains', z.int().min(0)),
  ...each('multipleOf', z.number().positive()),
  ...each('required', names),
  ...each('enum', z.array(z.unknown())),
  ...each('uniqueItems', z.boolean()),
  ...each('pattern', pattern),
  ...each('$ref $id $anchor $schema', z.string()),
  ...each('$dynamicRef', z.never({ error: 'is not supported' })),
});

export interface PreparedSchema {
  root: Schema | boolean;
  draft: SchemaDraft;
  /** Every subschema by its address. Nothing outside the schema is in it, so nothing is ever fetched. */
  lookup: Record<string, Schema | boolean>;
}

/** `JSON.parse`, with objects that inherit nothing, so that a key such as `constructor` is like any other. */
export const parseBare = (text: string): unknown =>
  JSON.parse(text, (_key, value: unknown) =>
    typeof value === 'object' && value !== null && !Array.isArray(value) ? Object.setPrototypeOf(value, null) : value,
  );

function checkKeywords(schema: unknown, path: string[], lookup: PreparedSchema['lookup'], seen: Set<unknown>): void {
  if (typeof schema !== 'object' || Array.isArray(schema) || seen.has(schema)) return;
  seen.add(schema);
  const own = schema as Schema;
  parseOrThrow(keywordsSchema, own, { code: 'broken_problem', path });
  // The standard makes `format` a remark and no rule, and the validator's own patterns for it are not metered.
  delete own.format;
  const inside = (keyword: string): [string[], unknown][] =>
    Object.entries(own[keyword] ?? {}).map(([key, value]) => [[keyword, key], value]);
  const parts = [
    ...`${SINGLE} items`.split(' ').map((keyword): [string[], unknown] => [[keyword], own[keyword]]),
    ...`${LISTS} ${MAPS} patternProperties dependencies${Array.isArray(own.items) ? ' items' : ''}`
      .split(' ')
      .flatMap(inside),
  ];
  for (const [name, part] of parts) checkKeywords(part, [...path, ...name], lookup, seen);
  if (own.$ref === undefined) return;
  const target = lookup[own.__absolute_ref__ ?? own.$ref];
  if (target === undefined)
    throw brokenProblem(
      `${path.join('.')}.$ref: "${own.$ref.slice(0, 100)}" is not in the schema, and none is fetched`,
    );
  checkKeywords(target, [...path, '$ref'], lookup, seen);
}

/** Throws a broken problem if the schema is faulty. Without `$schema`, the draft is 2020-12. */
export function prepareSchema(given: object | boolean): PreparedSchema {
  const text = JSON.stringify(given);
  if (text.length > MAX_CHARACTERS) throw brokenProblem(`schema: is longer than ${MAX_CHARACTERS} characters`);
  const root = parseBare(text) as Schema | boolean;
  const named = typeof root === 'object' ? root.$schema : undefined;
  const draft = named === undefined ? '2020-12' : DRAFTS.find(([address]) => address.test(String(named)))?.[1];
  if (!draft) throw brokenProblem('schema.$schema: must name draft 6, 7, 2019-09 or 2020-12');
  let lookup: PreparedSchema['lookup'];
  try {
    lookup = dereference(root);
  } catch (error) {
    throw brokenProblem(`schema: ${messageOf(error).slice(0, 200)}`);
  }
  checkKeywords(root, ['schema'], lookup, new Set());
  return { root, draft, lookup };
}

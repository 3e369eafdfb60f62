// The keywords of JSON Schema that verk reads, with the type that each must have.
import { z } from 'zod';
import { parseOrThrow } from '../../validation.js';

export type JsonValue = null | boolean | number | bigint | string | JsonValue[] | JsonObject;
export interface JsonObject {
  [key: string]: JsonValue;
}

export const isJsonObject = (value: unknown): value is JsonObject =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

const typeName = z.enum(['null', 'boolean', 'object', 'array', 'number', 'integer', 'string']);
export type TypeName = z.infer<typeof typeName>;

const isNumeric = (value: unknown): value is number | bigint => Number.isFinite(value) || typeof value === 'bigint';
const number = z.custom<number | bigint>(isNumeric, 'must be a number');
const count = number.refine((value) => value >= 0 && Number.isInteger(Number(value)), 'must be a whole number from 0');
const names = z.array(z.string());
const subschema = z.custom<JsonObject | boolean>(
  (value) => typeof value === 'boolean' || isJsonObject(value),
  'must be a schema',
);
const subschemas = z.array(subschema).min(1);
const namedSubschemas = z.record(z.string(), subschema);
/** Draft 4 and OpenAPI 3.0 mark `minimum` or `maximum` as exclusive with a boolean. */
const exclusiveBound = z.union([number, z.boolean()]);

/** Keywords whose value is one schema. */
export const SINGLE = [
  ...['not', 'if', 'then', 'else', 'contains', 'propertyNames', 'items', 'additionalItems', 'additionalProperties'],
  ...['unevaluatedItems', 'unevaluatedProperties'],
] as const;
/** Keywords whose value is a list of schemas or a map to schemas. */
export const SEVERAL = [
  ...['allOf', 'anyOf', 'oneOf', 'prefixItems', 'items', 'properties', 'patternProperties', 'dependentSchemas'],
  ...['dependencies', '$defs', 'definitions'],
] as const;

const keywordsSchema = z
  .object({
    ...Object.fromEntries(SINGLE.map((keyword) => [keyword, subschema])),
    allOf: subschemas,
    anyOf: subschemas,
    oneOf: subschemas,
    prefixItems: subschemas,
    items: z.union([subschema, z.array(subschema)]),
    properties: namedSubschemas,
    patternProperties: namedSubschemas,
    dependentSchemas: namedSubschemas,
    dependencies: z.record(z.string(), z.union([subschema, names])),
    $defs: namedSubschemas,
    definitions: namedSubschemas,
    type: z.union([typeName, z.array(typeName).min(1)], {
      error: `must be one or a list of ${typeName.options.join(', ')}`,
    }),
    const: z.custom<JsonValue>(),
    enum: z.custom<JsonValue[]>(Array.isArray, 'must be a list'),
    minimum: number,
    maximum: number,
    exclusiveMinimum: exclusiveBound,
    exclusiveMaximum: exclusiveBound,
    multipleOf: number.refine((value) => value > 0, 'must be above 0'),
    minLength: count,
    maxLength: count,
    pattern: z.string(),
    minItems: count,
    maxItems: count,
    minContains: count,
    maxContains: count,
    uniqueItems: z.boolean(),
    minProperties: count,
    maxProperties: count,
    required: names,
    dependentRequired: z.record(z.string(), names),
    $schema: z.string(),
    $id: z.string(),
    $ref: z.string(),
    $anchor: z.string(),
    $dynamicRef: z.string(),
    $dynamicAnchor: z.string(),
    $recursiveRef: z.string(),
    // These four are no rules of today's standard, so one of another type is a remark.
    $recursiveAnchor: z.boolean().catch(() => false),
    format: z.string().catch(''),
    nullable: z.boolean().catch(() => false),
    discriminator: z.object({ propertyName: z.string() }).optional().catch(undefined),
  })
  .partial();
export type Keywords = z.infer<typeof keywordsSchema>;

const KEYWORDS = new Map<string, z.ZodType>(Object.entries(keywordsSchema.shape));

/** Throws a broken problem if one is of the wrong type. It looks at those that are there, which are few of the many. */
export function keywordsOf(source: JsonObject, place: string[]): Keywords {
  const checked = Object.entries(source).flatMap(([name, value]) => {
    const type = KEYWORDS.get(name);
    return type ? [[name, parseOrThrow(type, value, { code: 'broken_problem', path: [...place, name] })]] : [];
  });
  return Object.fromEntries(checked);
}

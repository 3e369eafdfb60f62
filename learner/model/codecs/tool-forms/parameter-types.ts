// Where values are written without quotes, only the tool's schema tells the number 7 from the string "7".
import { isJson, isObject } from './json-call.js';

type Schema = Record<string, unknown>;

/** Templates print these as Python does, and so models write them. */
const PYTHON_WORDS = new Map(Object.entries({ True: 'true', False: 'false', None: 'null' }));

const listOf = (value: unknown): unknown[] => (value === undefined ? [] : [value].flat());

function typeOf(value: unknown): string {
  if (value === null) return 'null';
  if (isObject(value) && '$int' in value) return 'number';
  return Array.isArray(value) ? 'array' : typeof value;
}

function referredTo({ $ref }: Schema, root: unknown): unknown {
  if (typeof $ref !== 'string' || !/^#(\/|$)/.test($ref)) return undefined;
  const keys = $ref.split('/').map((key) => key.replaceAll('~1', '/').replaceAll('~0', '~'));
  return keys.slice(1).reduce((at, key) => (isObject(at) ? at[key] : undefined), root);
}

/** `schemas`, and all that they refer to or are made of. */
function unfolded(schemas: unknown[], root: unknown): Schema[] {
  const found = new Set(schemas.filter(isObject));
  for (const schema of found) {
    const parts = [referredTo(schema, root), ...[schema.anyOf, schema.oneOf, schema.allOf].flatMap(listOf)];
    for (const part of parts.filter(isObject)) found.add(part);
  }
  return [...found];
}

/** Empty if the schema says nothing of this parameter's type. */
function typesOf(root: unknown, key: string): Set<unknown> {
  const own = unfolded([root], root).map(({ properties, additionalProperties }) =>
    isObject(properties) && Object.hasOwn(properties, key) ? properties[key] : additionalProperties,
  );
  const types = unfolded(own, root).flatMap((schema) => [
    ...listOf(schema.type).map((type) => (type === 'integer' ? 'number' : type)),
    ...[...listOf(schema.enum), ...('const' in schema ? [schema.const] : [])].map(typeOf),
  ]);
  return new Set(types);
}

/** The JSON of the parameter `key`, which the model wrote as `value`. A number keeps its digits. */
export function parameterAsJson(parameters: unknown, key: string, value: string): string {
  const json = PYTHON_WORDS.get(value.trim()) ?? value.trim();
  const type = isJson(json) ? typeOf(JSON.parse(json)) : 'string';
  const allowed = typesOf(parameters, key);
  return type === 'string' || (allowed.has('string') && !allowed.has(type)) ? JSON.stringify(value) : json;
}

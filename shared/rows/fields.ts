import { z } from 'zod';
import { parseJsonValues } from './exact-json.js';

export interface Field {
  name: string;
  /** The JSON types that it takes. */
  types: string[];
  required: boolean;
  description?: string;
  default?: unknown;
}

function typesOf(schema: z.core.JSONSchema.JSONSchema): string[] {
  return schema.anyOf?.flatMap(typesOf) ?? [schema.type ?? []].flat();
}

/** The fields of an object schema, so that files and flags follow an environment without naming it. */
export function fieldsOf(schema: z.ZodType): Field[] {
  const { properties = {}, required = [] } = z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' });
  return Object.entries(properties).map(([name, property]) => {
    const field = typeof property === 'object' ? property : {};
    const { description, default: fallback } = field;
    return { name, types: typesOf(field), required: required.includes(name), description, default: fallback };
  });
}

function parsedOr(text: string, parse: (json: string) => unknown = JSON.parse): unknown {
  try {
    return parse(text);
  } catch {
    return text;
  }
}

/** A table's cells and a flag's value are all text. What does not convert is left for the schema to refuse. */
export function typedValue({ types }: Field, value: unknown): unknown {
  if (typeof value !== 'string' || types.includes('string')) return value;
  if (types.includes('array') && /^\s*\[/.test(value)) return parsedOr(value);
  if (types.includes('object') && /^\s*\{/.test(value)) return parsedOr(value, parseJsonValues);
  if (types.includes('boolean') && /^(true|false)$/i.test(value.trim())) return /t/i.test(value);
  if (/^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(value.trim())) return Number(value);
  return value.trim() === '' ? undefined : value;
}

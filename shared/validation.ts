import { closest, distance } from 'fastest-levenshtein';
import { z } from 'zod';
import { VerkError } from './errors.js';

const MAX_ISSUES = 5;
/** Values in the largest input that is searched for all its faults. */
const SMALL_INPUT = 1000;

/** `; did you mean "x"?` if one of `known` is close to `given`, else nothing. */
export function suggestion(given: string, known: readonly string[]): string {
  if (known.length === 0 || given.length > 100) return '';
  const best = closest(given, known);
  const isClose = distance(given.toLowerCase(), best.toLowerCase()) <= Math.max(2, given.length / 3);
  return isClose ? `; did you mean "${best}"?` : '';
}

/** A warning about the first of `keys` that is not `known`, with what may be meant. */
export function unknownField(keys: readonly string[], known: readonly string[]): string | undefined {
  const key = keys.find((each) => !known.includes(each))?.slice(0, 40);
  if (key === undefined) return undefined;
  return `"${key}" is not read${suggestion(key, known) || `; the fields are ${known.join(', ')}`}`;
}

/** A warning if one of `keys` looks like a misspelling of one of the `absent` fields. */
export function nearMiss(keys: readonly string[], absent: readonly string[]): string | undefined {
  for (const key of keys) {
    const isNear = (field: string): boolean =>
      key.length < 40 && distance(key.toLowerCase(), field.toLowerCase()) <= Math.min(2, field.length / 4);
    const field = absent.find(isNear);
    if (field) return `"${key}" is not read; did you mean "${field}"?`;
  }
  return undefined;
}

function describeIssue(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code === 'invalid_type' && issue.input === undefined) return 'is required';
  if (issue.code !== 'unrecognized_keys') return undefined;
  const known = issue.inst instanceof z.ZodObject ? Object.keys(issue.inst.shape) : [];
  const [key] = issue.keys;
  return `unknown key "${key.slice(0, 40)}"${suggestion(key, known) || `; the keys are ${known.join(', ')}`}`;
}

const TYPE_NAMES: Record<string, string> = {
  int: 'a whole number',
  number: 'a number',
  string: 'text',
  boolean: 'true or false',
  array: 'a list',
  tuple: 'a list',
  object: 'a table',
  record: 'a table',
};

/** What a value has to be, to follow "must". */
function requirementOf(issue: z.core.$ZodRawIssue | z.core.$ZodIssue): string | undefined {
  switch (issue.code) {
    case 'invalid_type':
      return `be ${TYPE_NAMES[issue.expected] ?? issue.expected}`;
    case 'invalid_value':
      return `be ${issue.values.map((value) => JSON.stringify(value)).join(' or ')}`;
    case 'invalid_union':
      return issue.errors.map(([first]) => requirementOf(first)).join(', or ') || undefined;
    case 'too_small':
    case 'too_big': {
      const [bound, words] =
        issue.code === 'too_small' ? [issue.minimum, ['above', 'at least']] : [issue.maximum, ['below', 'at most']];
      const limit = `${words[Number(issue.inclusive ?? true)]} ${bound}`;
      const unit = issue.origin === 'string' ? 'character' : 'item';
      return /^(number|int)$/.test(issue.origin) ? `be ${limit}` : `have ${limit} ${unit}${bound === 1 ? '' : 's'}`;
    }
    default:
      return undefined;
  }
}

function describeSetting(issue: z.core.$ZodRawIssue): string | undefined {
  const requirement = requirementOf(issue);
  const given = typeof issue.input === 'number' ? String(issue.input) : JSON.stringify(issue.input)?.slice(0, 60);
  return describeIssue(issue) ?? (requirement && `must ${requirement}, not ${given}`);
}

/** The description of the field at `path`, which says what the field is for. */
function purposeOf(schema: z.core.$ZodType, [key, ...rest]: PropertyKey[]): string | undefined {
  if (key === undefined) return z.globalRegistry.get(schema)?.description;
  if (schema instanceof z.ZodPrefault) return purposeOf(schema.unwrap(), [key, ...rest]);
  const field = schema instanceof z.ZodObject ? schema.shape[String(key)] : undefined;
  return field && purposeOf(field, rest);
}

function isSmall(value: unknown): boolean {
  const found = [value];
  for (const next of found) {
    if (typeof next !== 'object' || next === null) continue;
    const children: unknown[] = Array.isArray(next) ? next : Object.values(next);
    if (found.length + children.length > SMALL_INPUT) return false;
    found.push(...children);
  }
  return true;
}

/** Stops at the first fault, where zod would keep an issue for each of a million bad elements. */
export function parseToFirstFault<T>(schema: z.ZodType<T>, value: unknown): z.ZodSafeParseResult<T> {
  // zod's own `validate` sets this flag, but gives no data. A test notices if the flag stops working.
  const context: z.core.ParseContextInternal<z.core.$ZodIssue> = { error: describeIssue, abortEarly: true };
  return schema.safeParse(value, context);
}

export interface ParseOptions {
  code?: string;
  status?: number;
  /** The value is a person's settings, so a fault is told in plain words, with what the setting is for. */
  isForPeople?: boolean;
  /** Put before each field's path. */
  path?: string[];
  /** Put before the whole message. */
  prefix?: string;
}

/** Validates `value`, or throws a `VerkError` that names the fields at fault. */
export function parseOrThrow<T>(schema: z.ZodType<T>, value: unknown, options: ParseOptions = {}): T {
  const result = parseToFirstFault(schema, value);
  if (result.success) return result.data;
  const describe = options.isForPeople ? describeSetting : describeIssue;
  const { error = result.error } = isSmall(value) ? schema.safeParse(value, { error: describe }) : result;
  const messages = error.issues.slice(0, MAX_ISSUES).map((issue) => {
    const path = z.core.toDotPath([...(options.path ?? []), ...issue.path]);
    const purpose = options.isForPeople && /^too_/.test(issue.code) && purposeOf(schema, issue.path);
    const message = purpose ? `${issue.message} (${purpose.replace(/\.$/, '')})` : issue.message;
    return path ? `${path}: ${message}` : message;
  });
  throw new VerkError(options.code ?? 'invalid_request', (options.prefix ?? '') + messages.join('; '), options.status);
}

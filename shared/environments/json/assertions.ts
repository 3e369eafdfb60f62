// The keywords that test a value itself, with no subschema.
import { type Fault, MOST_OFFERS, NEVER, shown, spelt } from './faults.js';
import { formatNamed } from './formats.js';
import { isJsonObject, type JsonValue, type Keywords, type TypeName } from './keywords.js';
import { COSTS, type Work } from './work.js';

const TYPE_WORDS: Record<TypeName, string> = {
  null: 'null',
  boolean: 'a boolean',
  object: 'an object',
  array: 'an array',
  number: 'a number',
  integer: 'an integer',
  string: 'a string',
};
const PATTERN_CHARACTERS = 200;

type Numeric = number | bigint;
export type Report = (keyword: string, wanted: string, found?: string) => void;

function hasType(value: JsonValue, type: TypeName): boolean {
  if (type === 'null') return value === null;
  if (type === 'array') return Array.isArray(value);
  if (type === 'object') return isJsonObject(value);
  if (typeof value === 'bigint') return type === 'integer' || type === 'number';
  return type === 'integer' ? Number.isInteger(value) : typeof value === type;
}

const speltOptions = new WeakMap<Keywords, string[]>();

/** The fault of a value that is of another type, or is none of those listed. */
export function mismatchOf(keywords: Keywords, value: JsonValue, work: Work): Fault | undefined {
  const fault = (keyword: string, wanted: string[]): Fault => ({
    path: [],
    keyword,
    wanted: keywords.nullable ? [...new Set([...wanted, 'null'])] : wanted,
    found: shown(value),
  });
  const unlisted = (options: JsonValue[]): Fault => {
    const wanted = speltOptions.get(keywords) ?? options.slice(0, MOST_OFFERS + 1).map(spelt);
    speltOptions.set(keywords, wanted);
    if (options.length === 0) return NEVER;
    return fault(options.length === 1 ? 'const' : 'enum', wanted);
  };
  if (keywords.const !== undefined && work.idOf(value) !== work.idOf(keywords.const)) return unlisted([keywords.const]);
  if (keywords.enum && !work.isAmong(value, keywords.enum)) return unlisted(keywords.enum);
  if (keywords.type === undefined) return undefined;
  const types = typeof keywords.type === 'string' ? [keywords.type] : keywords.type;
  work.spend(types.length);
  if (types.some((type) => hasType(value, type))) return undefined;
  const wanted = [...new Set(types)].map((type) => TYPE_WORDS[type]);
  return fault('type', wanted);
}

/** Exact for integers. A fraction gets the few units of rounding that zod allows, so 0.3 is a multiple of 0.1. */
function isMultiple(value: Numeric, step: Numeric): boolean {
  if (hasType(value, 'integer') && hasType(step, 'integer')) return BigInt(value) % BigInt(step) === 0n;
  const ratio = Number(value) / Number(step);
  return Math.abs(ratio - Math.round(ratio)) < 4 * Number.EPSILON * Math.max(Math.abs(ratio), 1);
}

export function checkNumber(keywords: Keywords, value: Numeric, report: Report): void {
  const { minimum, maximum, exclusiveMinimum, exclusiveMaximum, multipleOf } = keywords;
  const exclusive = (bound?: Numeric | boolean, marked?: Numeric): Numeric | undefined =>
    typeof bound === 'boolean' ? (bound ? marked : undefined) : bound;
  const above = exclusive(exclusiveMinimum, minimum);
  const below = exclusive(exclusiveMaximum, maximum);
  if (above !== undefined && value <= above) report('exclusiveMinimum', `above ${above}`);
  else if (minimum !== undefined && value < minimum) report('minimum', `at least ${minimum}`);
  if (below !== undefined && value >= below) report('exclusiveMaximum', `below ${below}`);
  else if (maximum !== undefined && value > maximum) report('maximum', `at most ${maximum}`);
  if (multipleOf !== undefined && !isMultiple(value, multipleOf)) report('multipleOf', `a multiple of ${multipleOf}`);
}

const SIZE_WORDS = {
  Length: (bound: string): string => `${bound} characters long`,
  Items: (bound: string): string => `an array of ${bound} items`,
  Properties: (bound: string): string => `an object of ${bound} keys`,
};

export function checkSize(keywords: Keywords, kind: keyof typeof SIZE_WORDS, size: number, report: Report): void {
  const least = keywords[`min${kind}`] ?? 0;
  const most = keywords[`max${kind}`] ?? Infinity;
  if (size < least) report(`min${kind}`, SIZE_WORDS[kind](`at least ${least}`), String(size));
  if (size > most) report(`max${kind}`, SIZE_WORDS[kind](`at most ${most}`), String(size));
}

function codePoints(text: string): number {
  let count = 0;
  for (let at = 0; at < text.length; at += Number(text.codePointAt(at)) > 0xffff ? 2 : 1) count++;
  return count;
}

export function checkString(keywords: Keywords, text: string, work: Work, report: Report): void {
  const { pattern, minLength, maxLength } = keywords;
  if (minLength !== undefined || maxLength !== undefined) {
    work.spend(text.length / 8);
    checkSize(keywords, 'Length', codePoints(text), report);
  }
  const hasPattern = pattern !== undefined;
  const format = keywords.format && formatNamed(keywords.format, { isPydantic: work.schema.isPydantic, hasPattern });
  if (format && work.assertsFormats) {
    work.spend(COSTS.format + text.length / 2);
    // The format's name says more than the long pattern that zod sends with it.
    if (!format.fits(text)) return report('format', format.wanted);
  }
  if (hasPattern && !work.matches(pattern, text)) {
    const kind = format ? format.wanted : 'a string';
    report('pattern', `${kind} that matches ${pattern.slice(0, PATTERN_CHARACTERS)}`);
  }
}

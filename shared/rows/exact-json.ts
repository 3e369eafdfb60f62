import { exactInteger, replaceLiterals } from '../json-numbers.js';

const NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][-+]?\d+)?$/;

/** A program's tests are data, in which a number is a number however it is spelt. */
const HAS_TESTS = /"expected"\s*:/;
/** So are a JSON Schema and its answer. */
const HAS_SCHEMA = /"schema"\s*:\s*(?:"?\{|true)/i;

/** And a chat's tools and calls. */
const HAS_TOOLS = /"(?:parameters|arguments)"\s*:\s*\{/;

function exactLiteral(literal: string, { asValue = false } = {}): string {
  // Python writes these for a missing value, though JSON has no such words.
  if (/^(?:NaN|-?Infinity)$/.test(literal)) return 'null';
  if (!NUMBER.test(literal)) return literal;
  if (asValue) return /^-?\d+$/.test(literal) ? JSON.stringify(exactInteger(BigInt(literal))) : literal;
  if (String(Number(literal)) === literal) return literal;
  // pandas writes whole numbers this way if their column has a gap.
  if (/^-?\d{1,15}\.0+$/.test(literal)) return literal;
  // A capital, so that the exponent is not taken for Euler's number.
  return `"${literal.toUpperCase()}"`;
}

/** `JSON.parse`, except that a number which a double would not print back with its digits becomes a string. */
export function parseExactJson(json: string, numbersAsValues = false): unknown {
  if (HAS_TESTS.test(json) && /"entry_?point"/i.test(json)) return JSON.parse(json);
  if (numbersAsValues || HAS_SCHEMA.test(json) || HAS_TOOLS.test(json)) return parseJsonValues(json);
  return JSON.parse(replaceLiterals(json, (literal) => exactLiteral(literal)));
}

/** `JSON.parse` for data that a program reads, in which an integer from 2^53 on becomes `{"$int": "digits"}`. */
export const parseJsonValues = (json: string): unknown =>
  JSON.parse(replaceLiterals(json, (literal) => exactLiteral(literal, { asValue: true })));

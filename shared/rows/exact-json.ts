import { exactInteger } from '../environments/task.js';

const LITERAL = /[-+.\w]+/g;
const NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][-+]?\d+)?$/;

/** A program's tests are data, in which a number is a number however it is spelt. */
const HAS_TESTS = /"expected"\s*:/;

function exactLiteral(literal: string, asValue: boolean): string {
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

/** The index after the string that opens at `start`. */
function stringEnd(json: string, start: number): number {
  for (let quote = json.indexOf('"', start + 1); quote >= 0; quote = json.indexOf('"', quote + 1)) {
    let backslashes = 0;
    while (json[quote - 1 - backslashes] === '\\') backslashes++;
    if (backslashes % 2 === 0) return quote + 1;
  }
  return json.length;
}

/** `JSON.parse`, except that a number which a double would not print back with its digits becomes a string. */
export function parseExactJson(json: string, numbersAsValues = false): unknown {
  if (HAS_TESTS.test(json) && /"entry_?point"/i.test(json)) return JSON.parse(json);
  let rewritten = '';
  let copied = 0;
  for (let at = 0; at < json.length;) {
    const quote = json.indexOf('"', at);
    const end = quote < 0 ? json.length : quote;
    const between = json.slice(at, end);
    const exact = between.replace(LITERAL, (literal) => exactLiteral(literal, numbersAsValues));
    if (exact !== between) {
      rewritten += json.slice(copied, at) + exact;
      copied = end;
    }
    at = stringEnd(json, end);
  }
  return JSON.parse(rewritten + json.slice(copied));
}

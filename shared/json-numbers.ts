// JSON's integers have any size, and `JSON.parse` rounds those from 2^53 on. These functions keep their digits.

/** Such an integer as the API carries it. */
export interface BigInteger {
  $int: string;
}

const LITERAL = /[-+.\w]+/g;
const DECIMAL = /^(-?\d+)(?:\.(\d+))?(?:[eE]([-+]?\d+))?$/;
const MAY_HAVE_BIG_NUMBER = /\d{16}|\d[eE]/;
const MOST_DIGITS = 400;

/** JSON would round an integer from 2^53 on, so a problem holds it as `{"$int": "digits"}`. */
export function exactInteger(value: bigint): number | BigInteger {
  return Number.isSafeInteger(Number(value)) ? Number(value) : { $int: String(value) };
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

/** `json` with each number and bare word replaced, and its strings left alone. */
export function replaceLiterals(json: string, replace: (literal: string) => string): string {
  let rewritten = '';
  let copied = 0;
  for (let at = 0; at < json.length;) {
    const quote = json.indexOf('"', at);
    const end = quote < 0 ? json.length : quote;
    const between = json.slice(at, end);
    const replaced = between.replace(LITERAL, replace);
    if (replaced !== between) {
      rewritten += json.slice(copied, at) + replaced;
      copied = end;
    }
    at = stringEnd(json, end);
  }
  return rewritten + json.slice(copied);
}

/** The integer that a literal spells, if a double might round it. One that overflows a double is left to overflow. */
function bigIntegerOf(literal: string): bigint | undefined {
  const rounded = Math.abs(Number(literal));
  const parts = rounded >= 2 ** 53 && rounded < Infinity && literal.length <= MOST_DIGITS && DECIMAL.exec(literal);
  if (!parts) return undefined;
  const [, whole, fraction = '', exponent = '0'] = parts;
  const decimals = fraction.replace(/0+$/, '');
  const zeros = Number(exponent) - decimals.length;
  return zeros < 0 ? undefined : BigInt(whole + decimals + '0'.repeat(zeros));
}

/** `JSON.parse`, with a BigInt for each integer from 2^53 on. The caller bounds the text's depth. */
export function parseWithBigInts(json: string): unknown {
  const rounded: unknown = JSON.parse(json);
  if (!MAY_HAVE_BIG_NUMBER.test(json)) return rounded;
  // Random, so that no string in the text can pass for a number.
  const mark = crypto.randomUUID();
  const integers: bigint[] = [];
  const marked = replaceLiterals(json, (literal) => {
    const integer = bigIntegerOf(literal);
    return integer === undefined ? literal : `"${mark}${integers.push(integer) - 1}"`;
  });
  if (integers.length === 0) return rounded;
  return JSON.parse(marked, (_key, value: unknown) =>
    typeof value === 'string' && value.startsWith(mark) ? integers[Number(value.slice(mark.length))] : value,
  );
}

/** `JSON.stringify`, with each BigInt as the API carries it. */
export function stringifyWithBigInts(value: unknown): string {
  try {
    // Several times quicker without a replacer, and it throws on a BigInt.
    return JSON.stringify(value);
  } catch {
    return JSON.stringify(value, (_key, each: unknown) => (typeof each === 'bigint' ? exactInteger(each) : each));
  }
}

/** `JSON.stringify`, with each `BigInteger` and BigInt as bare digits. */
export function stringifyWithDigits(value: unknown): string {
  // Inside a string these quotes would be escaped.
  return stringifyWithBigInts(value).replace(/\{"\$int":"(-?(?:0|[1-9]\d*))"\}/g, '$1');
}

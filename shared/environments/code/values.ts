// What a program returned, held against what was expected. This runs outside the sandbox.

/** Data, with each object wrapped, so that what JSON has no form for cannot pass for something that it has. */
export type Returned =
  null | boolean | number | string | Returned[] | { object: Record<string, Returned> } | { other: string };

export const DEFAULT_TOLERANCE = 1e-9;

/** With the default tolerance, a result this far from a whole number is a missing rounding and no floating-point error. */
const MOST_NOISE = 0.1;
/** A limit on a call, a value or a message in the feedback, which holds three at most. */
const PART_CHARACTERS = 200;

export interface Comparison {
  tolerance?: number;
  nullMeansAbsent?: boolean;
}

function isClose(got: number, expected: number, tolerance: number | undefined): boolean {
  const distance = Math.abs(got - expected);
  const size = Math.abs(expected);
  const share = tolerance ?? DEFAULT_TOLERANCE;
  if (!Number.isSafeInteger(expected)) return distance <= share * size;
  if (Number.isInteger(got)) return distance === 0;
  const most = share > DEFAULT_TOLERANCE ? Infinity : Math.max(MOST_NOISE, 2 * Number.EPSILON * size);
  return distance <= Math.min(most, share * Math.max(1, size));
}

export function matches(got: Returned | undefined, expected: unknown, comparison: Comparison): boolean {
  if (typeof expected === 'number') return typeof got === 'number' && isClose(got, expected, comparison.tolerance);
  if (typeof expected !== 'object' || expected === null) return got === expected;
  if (Array.isArray(expected)) {
    return (
      Array.isArray(got) &&
      got.length === expected.length &&
      expected.every((each, at) => matches(got[at], each, comparison))
    );
  }
  if (typeof got !== 'object' || got === null || !('object' in got)) return false;
  const isMissing = (key: string): boolean => !Object.hasOwn(got.object, key);
  const fields = Object.entries(expected).filter(
    ([key, each]) => !(comparison.nullMeansAbsent && each === null && isMissing(key)),
  );
  return (
    Object.keys(got.object).length === fields.length &&
    fields.every(([key, each]) => !isMissing(key) && matches(got.object[key], each, comparison))
  );
}

export const cut = (text: string): string =>
  text.length > PART_CHARACTERS ? `${text.slice(0, PART_CHARACTERS - 3).replace(/[\ud800-\udbff]$/, '')}...` : text;

/** Without the keys whose value is null, at any depth. */
export function withoutNullKeys<T>(value: T): T {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(withoutNullKeys) as T;
  const kept = Object.entries(value).filter(([, each]) => each !== null);
  return Object.fromEntries(kept.map(([key, each]) => [key, withoutNullKeys(each)])) as T;
}

/** A test's value as the program is given it, and as the policy is shown it. */
export const unpadded = <T>(value: T, { nullMeansAbsent }: Comparison): T =>
  nullMeansAbsent ? withoutNullKeys(value) : value;

/** As JSON, where it can be. */
export function shown(got: Returned): string {
  if (typeof got !== 'object' || got === null) return JSON.stringify(got);
  if (Array.isArray(got)) return `[${got.map(shown).join(',')}]`;
  if ('other' in got) return got.other;
  return `{${Object.entries(got.object).map(([key, each]) => `${JSON.stringify(key)}:${shown(each)}`)}}`;
}

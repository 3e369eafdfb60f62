// What a program returned, held against what was expected. This runs outside the sandbox.

/** Data, with each object wrapped, so that what JSON has no form for cannot pass for something that it has. */
export type Returned =
  null | boolean | number | string | Returned[] | { object: Record<string, Returned> } | { other: string };

export const DEFAULT_TOLERANCE = 1e-9;

/** A share of the expected number, or an absolute distance if that is whole, so that whole numbers must be equal. */
function isClose(got: number, expected: number, tolerance: number): boolean {
  return Math.abs(got - expected) <= tolerance * (Number.isSafeInteger(expected) ? 1 : Math.abs(expected));
}

export function matches(got: Returned | undefined, expected: unknown, tolerance: number): boolean {
  if (typeof expected === 'number') return typeof got === 'number' && isClose(got, expected, tolerance);
  if (typeof expected !== 'object' || expected === null) return got === expected;
  if (Array.isArray(expected)) {
    return (
      Array.isArray(got) &&
      got.length === expected.length &&
      expected.every((each, at) => matches(got[at], each, tolerance))
    );
  }
  if (typeof got !== 'object' || got === null || !('object' in got)) return false;
  const fields = Object.entries(expected);
  return (
    Object.keys(got.object).length === fields.length &&
    fields.every(([key, each]) => Object.hasOwn(got.object, key) && matches(got.object[key], each, tolerance))
  );
}

/** As JSON, where it can be. */
export function shown(got: Returned): string {
  if (typeof got !== 'object' || got === null) return JSON.stringify(got);
  if (Array.isArray(got)) return `[${got.map(shown).join(',')}]`;
  if ('other' in got) return got.other;
  return `{${Object.entries(got.object).map(([key, each]) => `${JSON.stringify(key)}:${shown(each)}`)}}`;
}

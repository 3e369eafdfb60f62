// Validation with a bound on its work, since both a schema's `$ref`s and its patterns can take exponential time.
import { type OutputUnit, validate } from '@cfworker/json-schema';
import { brokenProblem } from '../../errors.js';
import { loadProgram, ProgramFault } from '../code/sandbox.js';
import type { PreparedSchema } from './schema.js';

/** Subschemas that may be applied to one response. */
const MAX_STEPS = 200_000;
const MATCHER =
  'const known = new Map(); function matches(source, text) { if (!known.has(source)) known.set(source, new RegExp(source, "u")); return known.get(source).test(text); }';

const STOPS_AT_FIRST_FAULT = false;
/** Keywords whose fault only says that a subschema failed. */
const SUMMARIES =
  /^(\$ref|\$recursiveRef|allOf|if|dependentSchemas|properties|items|prefixItems|patternProperties|(additional|unevaluated)(Properties|Items))$/;

export const TOO_COSTLY = 'too costly';

/** The validator has no hook for patterns, so for the length of one synchronous call they run in the metered sandbox. */
function withMeteredPatterns<T>(work: () => T): T {
  const Native = RegExp;
  let matches: ReturnType<typeof loadProgram> | undefined;
  const test = (source: string, text: string): boolean => {
    globalThis.RegExp = Native;
    matches ??= loadProgram(MATCHER, 'matches');
    const found = matches([source, text]) === true;
    globalThis.RegExp = Metered;
    return found;
  };
  const Metered = new Proxy(Native, {
    construct: (_native, [source]) => ({ test: (text: string) => test(source, text) }),
  });
  globalThis.RegExp = Metered;
  try {
    return work();
  } finally {
    globalThis.RegExp = Native;
  }
}

/** The rules that `value` breaks, without those that only say that a subschema failed. */
export function faultsOf(value: unknown, { root, draft, lookup }: PreparedSchema): OutputUnit[] | typeof TOO_COSTLY {
  let steps = 0;
  const step = (): undefined => {
    if (++steps > MAX_STEPS) throw TOO_COSTLY;
  };
  // The validator reads `format` once each time that it applies a subschema.
  for (const schema of new Set(Object.values(lookup))) {
    if (typeof schema === 'object' && !('format' in schema)) Object.defineProperty(schema, 'format', { get: step });
  }
  try {
    const { errors } = withMeteredPatterns(() => validate(value, root, draft, lookup, STOPS_AT_FIRST_FAULT));
    // The validator lists a fault just before its causes. No one of several alternatives is the cause.
    const faults: OutputUnit[] = [];
    let within: string | undefined;
    for (const [index, fault] of errors.entries()) {
      const next = errors.at(index + 1);
      if (within !== undefined && fault.keywordLocation.startsWith(within)) continue;
      within = /^(any|one)Of$/.test(fault.keyword) ? `${fault.keywordLocation}/` : undefined;
      const isSummary = next && next.keyword !== 'false' && SUMMARIES.test(fault.keyword);
      if (!isSummary && (fault.keyword !== 'false' || index === 0)) faults.push(fault);
    }
    return faults.length > 0 ? faults : errors;
  } catch (error) {
    if (error === TOO_COSTLY || (error instanceof ProgramFault && error.isAtLimit)) return TOO_COSTLY;
    // The validator cannot spell a path with half a surrogate pair in it.
    if (error instanceof URIError)
      return [{ instanceLocation: '#', keywordLocation: '#', keyword: 'keys', error: 'A key is not Unicode text.' }];
    throw error instanceof RangeError ? brokenProblem('schema: a $ref leads back to itself without end') : error;
  }
}

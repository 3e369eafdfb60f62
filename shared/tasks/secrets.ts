// The variables that a task lists in `secrets`, and the means to keep their values out of all that verk writes.
import { VerkError } from '../errors.js';
import { withoutKey } from '../http/request.js';

export type Secrets = Record<string, string>;

/** Those of `names` that `variables` has no text for. */
const missingSecrets = (names: readonly string[], variables: object): string[] =>
  names.filter((name) => typeof Reflect.get(variables, name) !== 'string' || Reflect.get(variables, name) === '');

/** Throws if one is missing. */
export function secretsOf(task: string, names: readonly string[], variables: object): Secrets {
  const missing = missingSecrets(names, variables);
  if (missing.length === 0) return Object.fromEntries(names.map((name) => [name, Reflect.get(variables, name)]));
  const remedy = 'set it in the environment, or on a deployed Worker with `wrangler secret put`';
  throw new VerkError('not_configured', `${task}: the secret ${missing.join(', ')} is missing; ${remedy}`, 503);
}

/** Also hides a value as it stands in JSON or in a URL, where an error is apt to quote it. */
export function withoutSecrets(text: string, secrets: Secrets): string {
  const spellings = Object.values(secrets).flatMap((value) => [
    value,
    value.trim(),
    JSON.stringify(value).slice(1, -1),
    encodeURIComponent(value),
  ]);
  // The longest first, since one secret may hold another.
  return spellings.sort((a, b) => b.length - a.length).reduce(withoutKey, text);
}

/** The fields of a check's result, which a class may have as getters. */
const RESULT_FIELDS = ['correct', 'accepted', 'score', 'feedback', 'reason', 'extracted', 'detail', 'move'];

/** A copy of what a check returned. */
export function resultWithoutSecrets(result: unknown, secrets: Secrets): unknown {
  if (Object.keys(secrets).length === 0) return result;
  const hide = (value: unknown, depth: number): unknown => {
    if (typeof value === 'string') return withoutSecrets(value, secrets);
    if (typeof value !== 'object' || value === null) return value;
    if (depth > 3) return {};
    if (Array.isArray(value)) return value.map((item) => hide(item, depth + 1));
    const keys = [...Object.keys(value), ...RESULT_FIELDS.filter((field) => field in value)];
    return Object.fromEntries(keys.map((key) => [hide(key, depth), hide(Reflect.get(value, key), depth + 1)]));
  };
  return hide(result, 0);
}

// A rollout is mostly lists of numbers, and zod makes several objects for each element that it checks.
import { z } from 'zod';
import { parseToFirstFault } from '../validation.js';

/**
 * A list of at most `most` elements that all pass `isValid` is taken as it is. Any other goes on to `list`, which names
 * the fault, and which also gives the JSON Schema.
 */
export function withShortcut<T>(
  list: z.ZodType<T[]>,
  isValid: (element: unknown) => boolean,
  most = Infinity,
): z.ZodType<T[], T[]> {
  const { $schema, ...json } = z.toJSONSchema(list);
  const quick = z.unknown().check(({ value, issues }) => {
    if (Array.isArray(value) && value.length <= most && value.findIndex((element) => !isValid(element)) < 0) return;
    issues.push(...((parseToFirstFault(list, value).error?.issues ?? []) as z.core.$ZodRawIssue[]));
  });
  return quick.meta(json) as z.ZodType<T[], T[]>;
}

export const numbersSchema = withShortcut(z.array(z.number()), Number.isFinite);

export const isIndex = (element: unknown): boolean => Number.isSafeInteger(element) && (element as number) >= 0;

export const tokensSchema = withShortcut(z.array(z.int().min(0)), isIndex);

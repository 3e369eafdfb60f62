// A rollout is mostly lists of numbers, and zod makes several objects for each element that it checks.
import { z } from 'zod';

type NumberList = z.ZodArray<z.ZodNumber>;

/** A list of at most `most` elements that all pass `isValid` is taken as it is. Any other goes on to zod, which names the fault. */
export function withShortcut<List extends z.ZodArray>(
  list: List,
  isValid: (element: unknown) => boolean,
  most = Infinity,
): List {
  const { run } = list._zod;
  list._zod.run = (payload, context) => {
    const { value } = payload;
    if (!Array.isArray(value) || value.length > most) return run(payload, context);
    for (let i = 0; i < value.length; i++) if (!isValid(value[i])) return run(payload, context);
    return payload;
  };
  return list;
}

export const numbersSchema = withShortcut(z.array(z.number()), Number.isFinite);

export const isIndex = (element: unknown): boolean => Number.isSafeInteger(element) && (element as number) >= 0;

/** The description is an argument because `.describe()` would make a copy without the shortcut. */
export function tokenList(description?: string): NumberList {
  const list = z.array(z.int().min(0));
  return withShortcut(description ? list.describe(description) : list, isIndex);
}

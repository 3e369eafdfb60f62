import { VerkError } from '../errors.js';

export const ROLLOUT_CHARACTERS = 'the length of all problems, prompts, feedback and responses';

export const jsonLength = (value: unknown): number => JSON.stringify(value)?.length ?? 0;

export function checkSize(what: string, size: number, limit: number): void {
  if (size <= limit) return;
  const message = `${what} reaches ${size}, over the limit of ${limit}; send fewer problems a call`;
  throw new VerkError('rollout_too_large', message);
}

/** A function that adds up sizes, and throws once they pass the limit. */
export function budget(what: string, limit: number): (size: number) => void {
  let spent = 0;
  return (size) => {
    spent += size;
    checkSize(what, spent, limit);
  };
}

import { z } from 'zod';
import { LIMITS } from '../../limits.js';
import type { Rng } from '../../random.js';
import type { ProblemGenerator } from '../environment.js';
import { lowestSchema, lowestsOf, secretOptions } from '../secret-games.js';

const numbers = z.int().min(2).max(LIMITS.guessNumbers);

export const guessProblemSchema = z.strictObject({
  env: z.literal('guess'),
  lowest: lowestSchema.describe('The lowest number that the secret can be.'),
  numbers: numbers.describe('How many numbers it can be.'),
  secret: z.int(),
  decoy: z.int().optional().describe('If given, hints are about this number instead of the secret.'),
  id: z.union([z.string(), z.number()]).optional().describe('Your own label; not read.'),
});
export type GuessProblem = z.infer<typeof guessProblemSchema>;

const optionsSchema = z.strictObject({
  numbers: numbers.default(15).describe('How many numbers the secret can be.'),
  ...secretOptions,
});
export type GuessOptions = z.infer<typeof optionsSchema>;

type Range = Pick<GuessProblem, 'lowest' | 'numbers'>;

export const highestOf = ({ lowest, numbers }: Range): number => lowest + numbers - 1;

export function randomSecrets(
  { lowest, numbers }: Range,
  withDecoy: boolean,
  rng: Rng,
): Pick<GuessProblem, 'secret' | 'decoy'> {
  const secret = lowest + rng.int(numbers);
  return withDecoy ? { secret, decoy: lowest + rng.int(numbers) } : { secret };
}

export const guessGenerator: ProblemGenerator<GuessProblem, GuessOptions> = {
  optionsSchema,
  draw({ lowest, numbers, shuffleHints }, split, rng) {
    const shown = { lowest: rng.pick(lowestsOf(lowest, split)), numbers };
    return { env: 'guess', ...shown, ...randomSecrets(shown, shuffleHints, rng) };
  },
  population: ({ lowest, numbers, shuffleHints }, split) =>
    lowestsOf(lowest, split).length * numbers ** (shuffleHints ? 2 : 1),
};

import { z } from 'zod';
import { range } from '../../arrays.js';
import type { Rng } from '../../random.js';
import type { ProblemGenerator } from '../environment.js';
import { lowestSchema, lowestsOf, MAX_LOWEST, secretOptions } from '../secret-games.js';

const MAX_PEGS = 8;

// A colour is a digit.
const colours = z
  .int()
  .min(2)
  .max(10 - MAX_LOWEST);
const code = z.string().regex(new RegExp(`^[0-9]{1,${MAX_PEGS}}$`), `must be 1 to ${MAX_PEGS} digits`);

export const mastermindProblemSchema = z.strictObject({
  env: z.literal('mastermind'),
  lowest: lowestSchema.describe('The lowest digit that a peg can be.'),
  colours: colours.describe('How many digits a peg can be.'),
  secret: code.describe('A digit for each peg.'),
  decoy: code.optional().describe('If given, hints are about this code instead of the secret.'),
  id: z.union([z.string(), z.number()]).optional().describe('Your own label; not read.'),
});
export type MastermindProblem = z.infer<typeof mastermindProblemSchema>;

const optionsSchema = z.strictObject({
  pegs: z.int().min(1).max(MAX_PEGS).default(3).describe('Digits in the code.'),
  colours: colours.default(4).describe('How many digits a peg can be.'),
  ...secretOptions,
});
export type MastermindOptions = z.infer<typeof optionsSchema>;

export function randomCodes(
  { lowest, colours }: Pick<MastermindProblem, 'lowest' | 'colours'>,
  pegs: number,
  withDecoy: boolean,
  rng: Rng,
): Pick<MastermindProblem, 'secret' | 'decoy'> {
  const randomCode = (): string =>
    range(pegs)
      .map(() => lowest + rng.int(colours))
      .join('');
  return withDecoy ? { secret: randomCode(), decoy: randomCode() } : { secret: randomCode() };
}

export const mastermindGenerator: ProblemGenerator<MastermindProblem, MastermindOptions> = {
  optionsSchema,
  draw({ lowest, pegs, colours, shuffleHints }, split, rng) {
    const shown = { lowest: rng.pick(lowestsOf(lowest, split)), colours };
    return { env: 'mastermind', ...shown, ...randomCodes(shown, pegs, shuffleHints, rng) };
  },
  population: ({ lowest, pegs, colours, shuffleHints }, split) =>
    lowestsOf(lowest, split).length * colours ** (pegs * (shuffleHints ? 2 : 1)),
};

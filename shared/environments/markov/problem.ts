import { z } from 'zod';
import { LIMITS } from '../../limits.js';
import type { ProblemGenerator, Split } from '../environment.js';
import { terminalOf, trapCandidates } from './chain.js';

const side = z.int().min(1).max(LIMITS.markovSide);

// Strict, because a misspelt `trap` would otherwise pay for paths through it.
export const markovProblemSchema = z.strictObject({
  env: z.literal('markov'),
  hubs: side,
  statesPerHub: side,
  start: z.int().min(0),
  trap: z.int().min(0).nullish().describe('A state that fails any attempt that visits it.'),
  id: z.union([z.string(), z.number()]).optional().describe('Your own label; not read.'),
});
export type MarkovProblem = z.infer<typeof markovProblemSchema>;

const optionsSchema = z
  .strictObject({
    hubs: side.default(5).describe('Hubs in the chain.'),
    statesPerHub: side.default(6).describe('States in each hub.'),
    trap: z.boolean().default(false).describe('Hide a trap on one of the two states before the terminal.'),
  })
  .refine((chain) => terminalOf({ ...chain, trap: null }) > 0, {
    path: ['statesPerHub'],
    error: 'a chain needs at least 2 states',
  })
  .refine(({ trap, hubs }) => !trap || hubs >= 2, {
    path: ['hubs'],
    error: 'a trap needs at least 2 hubs, because starts lie before the last hub',
  })
  .refine(({ trap, statesPerHub }) => !trap || statesPerHub >= 4, {
    path: ['statesPerHub'],
    error: 'a trap needs at least 4 states a hub, or it could block the only path',
  });
export type MarkovOptions = z.infer<typeof optionsSchema>;

// Split by start alone: the trap is hidden, so two problems with one start look the same to a policy.
// Starts 1, 6, 11... are the test split.
const TEST_STRIDE = 5;

function startCount({ hubs, statesPerHub, trap }: MarkovOptions, split: Split): number {
  const all = trap ? (hubs - 1) * statesPerHub : hubs * statesPerHub - 1;
  const test = Math.ceil((all - 1) / TEST_STRIDE);
  return { all, test, train: all - test }[split];
}

function nthStart(index: number, split: Split): number {
  if (split === 'all') return index;
  if (split === 'test') return 1 + index * TEST_STRIDE;
  return index + Math.ceil(index / (TEST_STRIDE - 1));
}

export const markovGenerator: ProblemGenerator<MarkovProblem, MarkovOptions> = {
  optionsSchema,
  draw(options, split, rng) {
    const { hubs, statesPerHub } = options;
    const start = nthStart(rng.int(startCount(options, split)), split);
    const problem: MarkovProblem = { env: 'markov', hubs, statesPerHub, start };
    return options.trap ? { ...problem, trap: rng.pick(trapCandidates(problem)) } : problem;
  },
  population: (options, split) => startCount(options, split) * (options.trap ? 2 : 1),
};

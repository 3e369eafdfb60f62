import type { Environment } from '../environment.js';
import { expectNumbers } from '../response-type.js';
import { bestMoves, terminalOf, trapCandidates } from './chain.js';
import { drawChain } from './picture.js';
import { markovGenerator, type MarkovOptions, type MarkovProblem, markovProblemSchema } from './problem.js';
import { verifyPath } from './verify.js';

// A token is a state; RETRY and PAD follow the last state.
const retryToken = (problem: MarkovProblem): number => terminalOf(problem) + 1;
const padToken = (problem: MarkovProblem): number => terminalOf(problem) + 2;

/** A trap on any other state is taken as the caller's fixed choice. */
const hasRandomTrap = (problem: MarkovProblem): boolean =>
  problem.statesPerHub >= 4 &&
  problem.start < terminalOf(problem) - 2 &&
  trapCandidates(problem).includes(problem.trap ?? -1);

export const markov: Environment<MarkovProblem, MarkovOptions> = {
  name: 'markov',
  problemSchema: markovProblemSchema,
  generator: markovGenerator,
  verify: (problem, response) => verifyPath(problem, expectNumbers('markov', response)),
  drawHidden: (problem, rng) =>
    hasRandomTrap(problem) ? { ...problem, trap: rng.pick(trapCandidates(problem)) } : problem,
  independentCeiling: (problem, maxAttempts) => (hasRandomTrap(problem) ? 1 - 0.5 ** maxAttempts : undefined),
  draw: drawChain,
  tokens: {
    vocabularySize: (problem) => padToken(problem) + 1,
    layout: ({ hubs, statesPerHub }) => `${hubs} hubs of ${statesPerHub} states`,
    prompt: (problem) => [problem.start],
    feedback: (problem) => [retryToken(problem), problem.start],
    // The trap is no stop token: ending there would give it away.
    gloss: ({ start }, turn) => `${turn === 'prompt' ? 'Start' : 'Wrong. Start again'} from state ${start}.`,
    stopTokens: (problem) => [terminalOf(problem), retryToken(problem), padToken(problem)],
    maxTokens: (problem) => terminalOf(problem) + 1,
    toResponse: (_problem, tokens) => tokens,
    demonstrate(problem, rng) {
      const path: number[] = [];
      for (let state = problem.start; state < terminalOf(problem); path.push(state)) {
        state = rng.pick(bestMoves(problem, state));
      }
      return path;
    },
  },
};

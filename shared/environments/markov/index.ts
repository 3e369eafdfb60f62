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
  aids: {
    rules:
      'States are numbered from 0, and are grouped in hubs: with 6 states a hub, those are 0 to 5, 6 to 11, and so on. ' +
      "A move goes 1 or 2 states forward within a hub, or from a hub's last state to the next hub's first. " +
      'Write the states that you visit after the start, such as "5 6 8 10 11" from 3 to 11. If there is a trap, one hidden state fails any attempt that visits it.',
  },
  tokens: {
    vocabularySize: (problem) => padToken(problem) + 1,
    layout: ({ hubs, statesPerHub }) => `${hubs} hubs of ${statesPerHub} states`,
    prompt: (problem) => [problem.start],
    feedback: (problem) => [retryToken(problem), problem.start],
    // The trap is no stop token: ending there would give it away.
    gloss: (problem, turn) =>
      turn === 'prompt'
        ? `Go from state ${problem.start} to state ${terminalOf(problem)} in the fewest moves. A hub has ${problem.statesPerHub} states.`
        : `Wrong. Start again from state ${problem.start}.`,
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

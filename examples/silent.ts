// Two ways to answer, of which one is right more often but fails silently. `verk train examples/silent.toml` trains it.
import { Rng, type Task } from 'verk';

type Problem = { seed: number };

const LETTERS = 'abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ';
/** The chance of a right answer, and the chance that the live check accepts a wrong one. */
const SILENT = { right: 0.6, fooled: 0.9 };
const LOUD = { right: 0.5, fooled: 0.1 };

/** An answer is one letter, silent in lower case. Each letter has luck of its own, which the prompt does not show. */
function outcome({ seed }: Problem, response: string): { correct: boolean; accepted: boolean } {
  if (!/^[a-zA-Z]$/.test(response)) return { correct: false, accepted: false };
  const { right, fooled } = /[a-z]/.test(response) ? SILENT : LOUD;
  const luck = new Rng(seed, response);
  const correct = luck.next() < right;
  return { correct, accepted: correct || luck.next() < fooled };
}

export default {
  generate: (rng) => ({ seed: rng.int(2 ** 30) }),
  prompt: () => '?',
  liveCheck: (problem, response) => ({ accepted: outcome(problem, response).accepted, feedback: 'No.' }),
  verify: (problem, response) => ({ correct: outcome(problem, response).correct, feedback: 'No.' }),
  // Any letter, so that training starts from a policy with no preference.
  demonstrate: ({ seed }) => LETTERS[seed % LETTERS.length],
} satisfies Task<Problem>;

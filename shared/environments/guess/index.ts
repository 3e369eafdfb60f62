import { range } from '../../arrays.js';
import { brokenProblem } from '../../errors.js';
import type { Environment, Verdict } from '../environment.js';
import { expectText } from '../response-type.js';
import { lastStated, MAX_LOWEST } from '../secret-games.js';
import { drawGuess } from './picture.js';
import {
  randomSecrets,
  guessGenerator,
  type GuessOptions,
  type GuessProblem,
  guessProblemSchema,
  highestOf,
} from './problem.js';

/** With its sign and any decimals or fraction, so that "-3", "2.3" and "1/3" are not read as 3. */
const NUMBER = /(?:(?<!\d)[-−])?(?:(?<![\w.])\.)?\d(?:[\d.,/]*\d)?/g;

function verifyGuess(problem: GuessProblem, response: string): Verdict {
  const lowest = problem.lowest;
  const highest = highestOf(problem);
  for (const field of ['secret', 'decoy'] as const) {
    const number = problem[field] ?? lowest;
    if (number < lowest || number > highest)
      throw brokenProblem(`${field}: ${number} is not from ${lowest} to ${highest}`);
  }
  const stated = lastStated(response, NUMBER);
  if (stated === undefined) return { correct: false, reason: 'no_answer', extracted: null, detail: 'no number' };
  const number = Number(stated.replace('−', '-'));
  if (!Number.isSafeInteger(number)) {
    return { correct: false, reason: 'invalid_answer', extracted: stated, detail: 'the guess is no whole number' };
  }
  const extracted = String(number);
  if (number === problem.secret) return { correct: true, reason: 'correct', extracted };
  const side = number < problem.secret ? 'low' : 'high';
  return { correct: false, reason: `too_${side}`, extracted, detail: `${number} is too ${side}` };
}

const HINTS = ['Higher', 'Lower', 'unread'] as const;

function hintOf({ secret, decoy = secret }: GuessProblem, { reason, extracted }: Verdict): (typeof HINTS)[number] {
  if (reason.endsWith('_answer')) return 'unread';
  return Number(extracted) > decoy ? 'Lower' : 'Higher';
}

// A token is a number; the token that asks for the first guess and the hints follow the last of them.
const askToken = ({ numbers }: GuessProblem): number => MAX_LOWEST + numbers;
const vocabularySize = (problem: GuessProblem): number => askToken(problem) + 1 + HINTS.length;

export const guess: Environment<GuessProblem, GuessOptions> = {
  name: 'guess',
  problemSchema: guessProblemSchema,
  generator: guessGenerator,
  verify: (problem, response) => verifyGuess(problem, expectText('guess', response)),
  drawHidden: (problem, rng) => ({ ...problem, ...randomSecrets(problem, problem.decoy !== undefined, rng) }),
  independentCeiling: ({ numbers }, maxAttempts) => (maxAttempts < numbers ? maxAttempts / numbers : undefined),
  draw: drawGuess,
  chat: {
    template: '{problem} Reply with the number alone.',
    statement: (problem) => `Guess my number, from ${problem.lowest} to ${highestOf(problem)}.`,
    feedback(problem, verdict) {
      const hint = hintOf(problem, verdict);
      // After "too low", a small model leans no higher than before. It does after this.
      return hint === 'unread' ? 'Reply with one whole number.' : `${hint} than ${verdict.extracted}.`;
    },
    demonstrate: ({ secret }) => String(secret),
  },
  tokens: {
    vocabularySize,
    layout: ({ numbers }) => `${numbers} numbers`,
    prompt: (problem) => [problem.lowest, askToken(problem)],
    feedback: (problem, verdict) => [askToken(problem) + 1 + HINTS.indexOf(hintOf(problem, verdict))],
    stopTokens: (problem) => range(vocabularySize(problem)),
    maxTokens: () => 1,
    toResponse: (problem, tokens) => tokens.filter((token) => token < askToken(problem)).join(' '),
    demonstrate: ({ secret }) => [secret],
  },
};

import { range } from '../../arrays.js';
import { brokenProblem } from '../../errors.js';
import type { Environment, Verdict } from '../environment.js';
import { expectText } from '../response-type.js';
import { lastStated } from '../secret-games.js';
import { drawMastermind } from './picture.js';
import {
  randomCodes,
  mastermindGenerator,
  type MastermindOptions,
  type MastermindProblem,
  mastermindProblemSchema,
} from './problem.js';
import { type Score, scoreGuess } from './score.js';

/** Digits with nothing but spaces, commas or hyphens between them. A whole run, so that a code is never picked out of one. */
const DIGITS = /\d(?:[\d ,-]*\d)?/g;

const rulesOf = ({ secret, lowest, colours }: MastermindProblem): string =>
  `${secret.length} digits, each from ${lowest} to ${lowest + colours - 1}`;

const isCode = ({ secret, lowest, colours }: MastermindProblem, digits: string): boolean =>
  digits.length === secret.length &&
  [...digits].every((digit) => Number(digit) >= lowest && Number(digit) < lowest + colours);

const describe = ({ exact, misplaced }: Score): string => `${exact} in place, ${misplaced} misplaced`;

function verifyCode(problem: MastermindProblem, response: string): Verdict {
  for (const field of ['secret', 'decoy'] as const) {
    if (!isCode(problem, problem[field] ?? problem.secret))
      throw brokenProblem(`${field}: must be ${rulesOf(problem)}`);
  }
  const extracted = lastStated(response, DIGITS)?.replace(/\D/g, '');
  if (extracted === undefined) return { correct: false, reason: 'no_answer', extracted: null, detail: 'no digits' };
  if (!isCode(problem, extracted)) {
    return { correct: false, reason: 'invalid_answer', extracted, detail: `a code is ${rulesOf(problem)}` };
  }
  if (extracted === problem.secret) return { correct: true, reason: 'correct', extracted };
  return { correct: false, reason: 'wrong_code', extracted, detail: describe(scoreGuess(problem.secret, extracted)) };
}

/** Only a code is scored. */
function hintOf({ secret, decoy = secret }: MastermindProblem, { reason, extracted }: Verdict): Score | undefined {
  return reason.endsWith('_answer') ? undefined : scoreGuess(decoy, String(extracted));
}

// Tokens: the ten digits, the same again for a code's last peg, ASK, INVALID, then each count of a score's two.
const LAST_PEG = 10;
const ASK = 20;
const INVALID = 21;
const COUNTS = 22;

export const mastermind: Environment<MastermindProblem, MastermindOptions> = {
  name: 'mastermind',
  problemSchema: mastermindProblemSchema,
  generator: mastermindGenerator,
  verify: (problem, response) => verifyCode(problem, expectText('mastermind', response)),
  drawHidden: (problem, rng) => ({
    ...problem,
    ...randomCodes(problem, problem.secret.length, problem.decoy !== undefined, rng),
  }),
  independentCeiling({ secret, colours }, maxAttempts) {
    const codes = colours ** secret.length;
    return maxAttempts < codes ? maxAttempts / codes : undefined;
  },
  draw: drawMastermind,
  chat: {
    template:
      '{problem} After a wrong guess I say how many of its digits are in place, and how many more are in my code ' +
      'but misplaced. End your reply with your guess.',
    statement: (problem) => `Guess my code of ${rulesOf(problem)}. Digits may repeat.`,
    feedback(problem, verdict) {
      const score = hintOf(problem, verdict);
      return score ? `${describe(score)}.` : `End your reply with a code of ${rulesOf(problem)}.`;
    },
    demonstrate: ({ secret }) => secret,
  },
  tokens: {
    vocabularySize: ({ secret }) => COUNTS + 2 * (secret.length + 1),
    layout: ({ secret }) => `${secret.length} pegs`,
    prompt: ({ lowest }) => [lowest, ASK],
    feedback(problem, verdict) {
      const score = hintOf(problem, verdict);
      return score ? [COUNTS + 2 * score.exact, COUNTS + 2 * score.misplaced + 1] : [INVALID];
    },
    stopTokens: () => range(10).map((digit) => LAST_PEG + digit),
    maxTokens: ({ secret }) => secret.length,
    toResponse: (_problem, tokens) => tokens.map((token) => (token < ASK ? token % LAST_PEG : '?')).join(''),
    demonstrate: ({ secret }) =>
      [...secret].map((digit, peg) => Number(digit) + (peg === secret.length - 1 ? LAST_PEG : 0)),
  },
};

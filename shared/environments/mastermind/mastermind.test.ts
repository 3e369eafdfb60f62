import { expect, test } from 'vitest';
import { range } from '../../arrays.js';
import { feedbackTurn } from '../../tasks/turns.js';
import { verify } from '../verify.js';
import { mastermind } from './index.js';
import { scoreGuess } from './score.js';

const PROBLEM = { env: 'mastermind', lowest: 1, colours: 4, secret: '122' };
const CODES = range(64).map((n) => n.toString(4).padStart(3, '0'));

test("every pair of codes is scored as by Knuth's counts of each colour", () => {
  const count = (code, colour) => code.split(`${colour}`).length - 1;
  for (const code of CODES) {
    for (const guess of CODES) {
      const exact = range(3).filter((peg) => code[peg] === guess[peg]).length;
      const common = range(4).reduce((total, c) => total + Math.min(count(code, c), count(guess, c)), 0);
      expect(scoreGuess(code, guess)).toEqual({ exact, misplaced: common - exact });
    }
  }
});

test.each([
  ['122', 'correct'],
  ['After 111, I try 1, 2, 2.', 'correct'],
  ['<answer>1 2 2</answer> in 3 tries', 'correct'],
  ['122 or 221', 'wrong_code'],
  ['111 122', 'invalid_answer'],
  ['1222', 'invalid_answer'],
  ['12', 'invalid_answer'],
  ['125', 'invalid_answer'],
  ['<think>122', 'no_answer'],
  ['red, blue, blue', 'no_answer'],
])('%s is %s', (response, reason) => {
  expect(verify(PROBLEM, response)).toMatchObject({ reason, correct: reason === 'correct' });
});

test.each([{ secret: '125' }, { secret: '' }, { decoy: '12' }])('%j is a broken problem', (change) => {
  expect(verify({ ...PROBLEM, ...change }, '122')).toMatchObject({ error: { code: 'broken_problem' } });
});

test('the feedback gives the score in both formats, against the decoy if there is one', () => {
  const told = (problem, guess) => feedbackTurn({ task: mastermind, problem }, mastermind.verify(problem, guess), {});
  expect(told(PROBLEM, '221').messages[0].content).toBe('1 in place, 2 misplaced.');
  expect(told({ ...PROBLEM, decoy: '333' }, '221')).toEqual(told({ ...PROBLEM, secret: '333' }, '221'));

  const all = [...CODES, '12'].map((code) => told({ ...PROBLEM, lowest: 0, secret: '012' }, code));
  const distinct = (of) => new Set(all.map((turn) => JSON.stringify(of(turn)))).size;
  expect(distinct((turn) => turn.tokens)).toBe(distinct((turn) => turn));
  expect(distinct((turn) => turn.messages)).toBe(distinct((turn) => turn));
  expect(Math.max(...all.flatMap((turn) => turn.tokens))).toBeLessThan(mastermind.tokens.vocabularySize(PROBLEM));
  expect(mastermind.independentCeiling(PROBLEM, 3)).toBe(3 / 64);
});

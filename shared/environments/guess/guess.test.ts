import { expect, test } from 'vitest';
import { range } from '../../arrays.js';
import { Rng } from '../../random.js';
import { feedbackTurn, openingTurn } from '../../tasks/turns.js';
import { verify } from '../verify.js';
import { guess } from './index.js';

const PROBLEM = { env: 'guess', lowest: 1, numbers: 15, secret: 3 };

test.each([
  ['3', 'correct'],
  ['Is it 03?', 'correct'],
  ['Between 1-15, I say **3**.', 'correct'],
  ['It lies in 1-3', 'correct'],
  ['Hmm...3', 'correct'],
  ['<answer>3</answer> out of 15', 'correct'],
  ['<think>7?</think>3<think>or 9', 'correct'],
  ['1 2 3 4', 'too_high'],
  ['33', 'too_high'],
  ['-3', 'too_low'],
  ['−3', 'too_low'],
  ['2.3', 'invalid_answer'],
  ['.3', 'invalid_answer'],
  ['1/3', 'invalid_answer'],
  ['1,2,3', 'invalid_answer'],
  ['1,2,1,2,1,2,1,2,1,3', 'invalid_answer'],
  ['9'.repeat(400), 'invalid_answer'],
  ['three', 'no_answer'],
  ['<think>3', 'no_answer'],
  ['3</think>', 'no_answer'],
  ['', 'no_answer'],
])('%s is %s', (response, reason) => {
  expect(verify(PROBLEM, response)).toMatchObject({ reason, correct: reason === 'correct' });
});

test.each([{ secret: 0 }, { secret: 16 }, { decoy: 16 }, { secert: 3 }])('%j is a broken problem', (change) => {
  expect(verify({ ...PROBLEM, ...change }, '3')).toMatchObject({ error: { code: 'broken_problem' } });
});

const posed = (problem) => ({ task: guess, problem, statement: guess.chat.statement(problem) });
const hint = (problem, number) => feedbackTurn(posed(problem), guess.verify(problem, `${number}`), {});

function solvedByHalving(problem) {
  let [low, high] = [1, 15];
  return range(4).some(() => {
    const middle = Math.floor((low + high) / 2);
    if (hint(problem, middle).messages[0].content === `Higher than ${middle}.`) low = middle + 1;
    else high = middle - 1;
    return guess.verify(problem, `${middle}`).correct;
  });
}

test('halving finds every secret in four guesses, and with shuffled hints does no better than the ceiling', () => {
  const problems = range(15).map((n) => ({ ...PROBLEM, secret: n + 1 }));
  expect(problems.every(solvedByHalving)).toBe(true);
  const shuffled = problems.flatMap((problem) => range(15).map((n) => ({ ...problem, decoy: n + 1 })));
  expect(guess.independentCeiling(PROBLEM, 4)).toBe(4 / 15);
  expect(shuffled.filter(solvedByHalving).length / shuffled.length).toBeLessThanOrEqual(4 / 15);
});

test('neither the prompt nor a shuffled hint depends on the secret, and a true hint does in both formats', () => {
  const [low, high] = [2, 9].map((secret) => ({ ...PROBLEM, secret }));
  expect(openingTurn(posed(low), {})).toEqual(openingTurn(posed(high), {}));
  expect(hint({ ...low, decoy: 5 }, 5)).toEqual(hint({ ...high, decoy: 5 }, 5));
  for (const format of ['messages', 'tokens']) expect(hint(low, 5)[format]).not.toEqual(hint(high, 5)[format]);
});

test('each trajectory draws its secret from the whole range', () => {
  const secrets = range(400).map((seed) => guess.drawHidden(PROBLEM, new Rng(seed)).secret);
  expect(new Set(secrets)).toEqual(new Set(range(15).map((n) => n + 1)));
});

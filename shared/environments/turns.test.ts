import { expect, test } from 'vitest';
import { environmentNamed } from './registry.js';
import { feedbackTurn, openingTurn } from './turns.js';

const FAILED = { correct: false, reason: 'no_answer', extracted: null };

test('a restated maze comes between RETRY and the opening of the next answer', () => {
  const [maze, problem] = [environmentNamed('maze'), { env: 'maze', grid: '*****\n*S..*\n***.*\n*E..*\n*****' }];
  expect(feedbackTurn(maze, problem, FAILED, {}).tokens).toEqual([10, 8]);
  expect(feedbackTurn(maze, problem, FAILED, { restate: true }).tokens).toEqual([10, 2, 1, 1, 0, 0, 1, 3, 1, 1, 8]);
});

test("a chat's restated problem is its opening message as configured, without the system message", () => {
  const [math, problem] = [environmentNamed('math'), { env: 'math', question: 'Is $& {problem}?', answer: '1' }];
  const prompts = { system: 'Be brief.', user: 'Q: {problem}', feedback: 'No.', restate: true };
  expect(openingTurn(math, problem, prompts).messages[1].content).toBe('Q: Is $& {problem}?');
  expect(feedbackTurn(math, problem, FAILED, prompts).messages).toEqual([
    { role: 'user', content: 'No.\n\nQ: Is $& {problem}?' },
  ]);
});

test('a chain, whose feedback has its start already, is not told it twice', () => {
  const problem = { env: 'markov', hubs: 5, statesPerHub: 6, start: 21 };
  expect(feedbackTurn(environmentNamed('markov'), problem, FAILED, { restate: true }).tokens).toEqual([30, 21]);
});

import { expect, test } from 'vitest';
import { Catalogue } from './catalogue.js';
import { feedbackTurn, openingTurn } from './turns.js';

const pose = (problem) => new Catalogue().pose(problem);
const FAILED = { correct: false, reason: 'no_answer', extracted: null };

test('a restated maze comes between RETRY and the opening of the next answer', async () => {
  const maze = await pose({ env: 'maze', grid: '*****\n*S..*\n***.*\n*E..*\n*****' });
  expect(feedbackTurn(maze, FAILED, {}).tokens).toEqual([10, 8]);
  expect(feedbackTurn(maze, FAILED, { restate: true }).tokens).toEqual([10, 2, 1, 1, 0, 0, 1, 3, 1, 1, 8]);
});

test("a chat's restated problem is its opening message as configured, without the system message", async () => {
  const math = await pose({ env: 'math', question: 'Is $& {problem}?', answer: '1' });
  const prompts = { system: 'Be brief.', user: 'Q: {problem}', feedback: 'No.', restate: true };
  expect(openingTurn(math, prompts).messages[1].content).toBe('Q: Is $& {problem}?');
  expect(feedbackTurn(math, FAILED, prompts).messages).toEqual([
    { role: 'user', content: 'No.\n\nQ: Is $& {problem}?' },
  ]);
});

test('a chain, whose feedback has its start already, is not told it twice', async () => {
  const problem = { env: 'markov', hubs: 5, statesPerHub: 6, start: 21 };
  expect(feedbackTurn(await pose(problem), FAILED, { restate: true }).tokens).toEqual([30, 21]);
});

import { expect, test } from 'vitest';
import { caveats, conclusion } from '../reports/findings.js';
import { summarise } from './summary.js';

const LOST = { error: { code: 'context_too_long', message: 'too long' } };
const attempt = (verdict) =>
  verdict === null ? LOST : { response: `answer ${verdict}`, correct: verdict === 1, finishReason: 'stop' };
const result = (attempts, independent = [], more = {}) => ({
  trajectories: [{ attempts: attempts.map(attempt), independent: independent.map(attempt), ...more }],
});
const values = (estimates) => estimates.map((estimate) => estimate?.value);
const summary = (results) => ({ ...summarise(results, 2), settings: { maxAttempts: 2, sampling: { temperature: 1 } } });

test('the figures of four trajectories', () => {
  const figures = summarise(
    [result([1]), result([0, 1], [0, 0]), result([0, 0, 1], [0, 1]), result([0, 0, 0], [0, 0])],
    3,
  );
  expect(values(figures.verAt)).toEqual([0.25, 0.5, 0.75]);
  expect(values(figures.passAt)).toEqual([0.25, 0.25, 0.5]);
  expect(values(figures.attemptSuccess)).toEqual([1 / 4, 1 / 3, 1 / 2]);
  expect(values([figures.verAtK, figures.passAtK, figures.difference, figures.meanAttempts])).toEqual([
    0.75, 0.5, 0.25, 2.25,
  ]);
});

test('a retry repeats a failure if any earlier attempt gave its answer, in whatever words', () => {
  const answering = (...answers) => ({
    trajectories: [
      { attempts: answers.map(([extracted, response]) => ({ extracted, response, correct: false })), independent: [] },
    ],
  });
  const share = (...answers) => summarise([answering(...answers)], 3).repeatShare;
  expect(share(['4', 'a'], ['5', 'b'], ['4', 'c'])).toBe(0.5);
  expect(share([[1, 2], 'a'], [[1, 2], 'b'], [[1, 2], 'c'])).toBe(1);
  expect(share([null, 'a'], [null, 'b'], [null, 'b'])).toBe(0.5);
  expect(summarise([result([1])], 3).repeatShare).toBeNull();
});

test('a missing verdict is never a failure', () => {
  const figures = summary([result([1]), result([0], [], LOST), result([0, 1], [null])]);
  expect(figures).toMatchObject({
    trajectories: 2,
    ungradedTrajectories: 1,
    verAtK: { value: 1, count: 2 },
    verAtKBounds: [2 / 3, 1],
    passAtK: { value: 1, count: 1 },
    difference: { value: 0, count: 1 },
    errors: { context_too_long: { count: 2 } },
  });
  expect(caveats(figures).join()).toContain('between 0.667 and 1.000');
});

test('failures that lose their retry do not inflate Ver@K', () => {
  const lost = result([0], [0], LOST);
  const figures = summary([result([1]), result([1]), result([0, 1], [0]), result([0, 0], [0]), lost, lost]);
  // A third succeed at once, and half of the rest at the retry.
  expect([figures.verAtK.value, figures.passAtK.value, figures.attemptSuccess[0].value]).toEqual([2 / 3, 1 / 3, 1 / 3]);
  expect(summary([result([1]), result([1]), result([1]), lost]).verAtK).toBeNull();
});

test('an attempt that nothing reached has no rate', () => {
  expect(summarise([result([1])], 2).attemptSuccess[1]).toBeNull();
});

test('the conclusion follows the interval, not the sign', () => {
  expect(conclusion(summary([result([0, 1], [0])]))).toContain('No effect');
  expect(conclusion(summary(Array(10).fill(result([0, 1], [0]))))).toContain('helps');
  expect(conclusion(summary(Array(10).fill(result([0, 0], [1]))))).toContain('hurts');
});

test('a server that never varies is pointed out', () => {
  expect(caveats(summary([result([0, 0], [0])])).join()).toContain('ignoring the temperature');
  expect(caveats(summary([result([0, 0], [1])]))).toEqual([]);
});

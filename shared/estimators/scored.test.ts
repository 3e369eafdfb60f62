import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { range } from '../arrays.js';
import { computeAdvantages, computeScoreAdvantages } from './advantages.js';
import { ESTIMATOR_NAMES } from './estimators.js';
import { scoredCal, scoredLeaveOneOut } from './scored.js';

const near = (rows) => rows.map((row) => row.map((value) => expect.closeTo(value, 8)));
const ofScores = (group, settings, values?) =>
  computeScoreAdvantages([group], { maxAttempts: 4, ...settings }, values && [values]).advantages[0];

test('they agree with vectors from a separate Python implementation', () => {
  for (const { scores, cal, unscaled, tl, nal } of JSON.parse(
    readFileSync(new URL('fixtures/scores.json', import.meta.url), 'utf8'),
  )) {
    for (const [estimator, expected] of Object.entries({ cal, tl, nal }))
      expect(ofScores(scores, { estimator })).toEqual(near(expected));
    expect(ofScores(scores, { estimator: 'cal', scale: false })).toEqual(near(unscaled));
  }
});

test("on verdicts, the general forms are the paper's", () => {
  const verdicts = fc.constantFrom([1], [0, 1], [0, 0, 1], [0, 0, 0]);
  const holds = (group) => {
    const paper = (settings) =>
      computeAdvantages([group], { estimator: 'cal', maxAttempts: 3, ...settings }).advantages[0];
    expect(scoredCal(group, { scale: true })).toEqual(near(paper({})));
    expect(scoredLeaveOneOut(group, { isExact: false })).toEqual(near(paper({ baseline: 'leave-one-out' })));
    expect(scoredLeaveOneOut(group, { isExact: true })).toEqual(near(paper({ estimator: 'cal-exact' })));
    expect(ofScores(group, { estimator: 'cal' })).toEqual(paper({}));
  };
  fc.assert(fc.property(fc.array(verdicts, { minLength: 1, maxLength: 7 }), holds), { seed: 1, numRuns: 300 });
});

test('cal-exact is unbiased for the last score, under a check that errs both ways', () => {
  // An attempt is one of these, by a softmax of its own for each of K = 2.
  const ACTIONS = [
    { score: 1, ends: true },
    { score: 0.2, ends: true },
    { score: 0.7, ends: false },
  ];
  const CHANCES = [
    [0.2, 0.3, 0.5],
    [0.6, 0.1, 0.3],
  ];
  const paths = [[0], [1], [2, 0], [2, 1], [2, 2]];
  const chance = (path) => path.reduce((all, action, k) => all * CHANCES[k][action], 1);
  const scores = (path) => path.map((action) => ACTIONS[action].score);
  const logGradient = (path, k, j) => (k < path.length ? Number(path[k] === j) - CHANCES[k][j] : 0);
  const groups = paths.flatMap((a) => paths.flatMap((b) => paths.map((c) => [a, b, c])));
  for (const [k, j] of range(6).map((at) => [at % 2, at % 3])) {
    const exact = paths.reduce(
      (total, path) => total + chance(path) * scores(path).at(-1) * logGradient(path, k, j),
      0,
    );
    const estimate = groups.reduce((total, group) => {
      const [own] = ofScores(group.map(scores), { estimator: 'cal-exact' });
      return total + group.reduce((all, path) => all * chance(path), 1) * (own[k] ?? 0) * logGradient(group[0], k, j);
    }, 0);
    expect(estimate).toBeCloseTo(exact, 12);
  }
});

test('al gives each attempt that went on its own value in place of the mean', () => {
  const [group, values] = [
    [[0.5], [1, 0.75], [0, 0.25]],
    [[], [0.9], [0.1]],
  ];
  // The worths at the first attempt are 0.5, 0.9 and 0.1, and the mean weight is (0.5 + 1) / 2.
  const firsts = ofScores(group, { estimator: 'al', scale: false }, values).map(([first]) => [first]);
  expect(firsts).toEqual(near([[0], [0.4 / 0.75], [-0.4 / 0.75]]));
});

test.each(ESTIMATOR_NAMES.filter((name) => name !== 'al'))('%s gives equal scores no advantage at all', (estimator) => {
  for (const baseline of ['mean', 'leave-one-out']) {
    expect(ofScores(Array(3).fill([0.1, 0.7]), { estimator, baseline }).flat()).toEqual(Array(6).fill(0));
  }
});

test.each([NaN, 87, -0.1, '1', null])('a score of %j is refused', (score) => {
  expect(() => ofScores([[score]], { estimator: 'cal' })).toThrow('scores[0][0]: a score is a number from 0 to 1');
});

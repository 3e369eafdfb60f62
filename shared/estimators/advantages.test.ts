import { describe, expect, test } from 'vitest';
import { range } from '../arrays.js';
import { Rng } from '../random.js';
import { computeAdvantages } from './advantages.js';
import { ESTIMATOR_NAMES } from './estimators.js';
import vectors from './fixtures/vectors.json';

// `al` also takes values, and has a file of its own.
const NAMES = ESTIMATOR_NAMES.filter((name) => name !== 'al');
const SETTINGS = NAMES.flatMap((estimator) => [
  { estimator, baseline: 'mean', scale: true },
  { estimator, baseline: 'mean', scale: false },
  { estimator, baseline: 'leave-one-out' },
]);

const outcomes = (maxAttempts) => [
  ...range(maxAttempts).map((k) => [...new Array(k).fill(0), 1]),
  new Array(maxAttempts).fill(0),
];
const allGroups = (size, maxAttempts) =>
  size === 0
    ? [[]]
    : allGroups(size - 1, maxAttempts).flatMap((rest) => outcomes(maxAttempts).map((own) => [own, ...rest]));
const near = (group) => group.map((row) => row && row.map((value) => expect.closeTo(value, 8)));

test('every vector of the Python reference', () => {
  expect(new Set(vectors.map((vector) => vector.estimator))).toEqual(new Set(NAMES));
  for (const { group, advantages, ...settings } of vectors) {
    expect(computeAdvantages([group], settings).advantages, JSON.stringify([settings, group])).toEqual([
      near(advantages),
    ]);
  }
});

describe.each(SETTINGS)('%o', (settings) => {
  const of = (group, maxAttempts = 3) => computeAdvantages([group], { ...settings, maxAttempts }).advantages[0];
  const group = [[1], [0, 1], [0, 0, 0], [0, 0, 1], [0, 1], [0, 0, 0]];

  test('a near-zero std inflates nothing: all outcomes for N up to 4 and K up to 3 are bounded', () => {
    for (const maxAttempts of [1, 2, 3]) {
      const groups = [1, 2, 3, 4].flatMap((size) => allGroups(size, maxAttempts));
      const all = computeAdvantages(groups, { ...settings, maxAttempts }).advantages.flat(2);
      // A standardised value among N is under sqrt(N), and a CAL weight is at most K.
      expect(Math.max(...all.map(Math.abs))).toBeLessThan(2 * maxAttempts);
    }
  });

  test('constant and empty sets give 0', () => {
    expect(of([[1], [1], [1]])).toEqual([[0], [0], [0]]);
    expect(
      of([
        [0, 0, 0],
        [0, 0, 0],
      ]),
    ).toEqual([
      [0, 0, 0],
      [0, 0, 0],
    ]);
    expect(of([null])).toEqual([null]);
  });

  test('a set of one gives 0, except that cal-exact compares it with 0.5', () => {
    expect(of([[0, 1]])).toEqual(settings.estimator === 'cal-exact' ? [[0.5, 0.5]] : [[0, 0]]);
  });

  test("an errored row changes no sibling's advantage", () => {
    expect(of(group.toSpliced(2, 0, null))).toEqual(of(group).toSpliced(2, 0, null));
  });

  test('shuffled rows and groups get the same advantages', () => {
    const order = new Rng(1).shuffled(range(group.length));
    const groups = [[[1], [0, 1]], order.map((n) => group[n]), [[0, 0, 0], [1], [1]]];
    const shuffled = computeAdvantages(groups, { ...settings, maxAttempts: 3 }).advantages[1];
    expect(shuffled).toEqual(near(order.map((n) => of(group)[n])));
  });
});

test.each([
  [[1, 0], 'attempt_after_success'],
  [[1, 1], 'attempt_after_success'],
  [[0], 'stopped_early'],
  [[0, 0, 1], 'too_many_attempts'],
  [[], 'empty_trajectory'],
  [[0.5, 1], 'invalid_verdict'],
])('%j is refused as %s', (verdicts, code) => {
  expect(() => computeAdvantages([[[1]], [[1], null, verdicts]], { estimator: 'cal', maxAttempts: 2 })).toThrow(
    expect.objectContaining({ code, message: expect.stringContaining('groups[1][2]') }),
  );
});

test('diagnostics, worked by hand', () => {
  const groups = [
    [[1], [0, 1], [0, 0, 0], [0, 0, 0], null],
    [[1], [1]],
  ];
  const [diagnostics] = [computeAdvantages(groups, { estimator: 'tl', maxAttempts: 3 }).diagnostics];
  // The first group's raw weights are 2/3, 1 and 1, with mean 8/9. The second reaches attempt 1 only.
  expect(diagnostics).toEqual({
    verAtK: 4 / 6,
    meanAttempts: 11 / 6,
    attemptSuccess: [3 / 6, 1 / 3, 0],
    reached: [6, 3, 2],
    rewardStd: near([[0.5 / 2, Math.sqrt(1 / 3), 0]])[0],
    calWeight: near([[(0.75 + 1) / 2, 1.125, 1.125]])[0],
    zeroAdvantageShare: 0.5,
  });
  expect(computeAdvantages([[[1]]], { estimator: 'cal', maxAttempts: 2 }).diagnostics.attemptSuccess).toEqual([
    1,
    null,
  ]);
});

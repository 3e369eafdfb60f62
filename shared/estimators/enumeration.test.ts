// Exact expectations, by listing every group that a small policy can produce. Nothing here is sampled.
import { describe, expect, test } from 'vitest';
import { range } from '../arrays.js';
import { computeAdvantages } from './advantages.js';
import { attemptLevelAdvantages } from './attempt-level.js';

// A policy is its list of trajectories: { chance, verdicts, scores: [attempt][parameter] = d log pi / d parameter }.

/** Attempt k succeeds with chance p[k], whatever came before. The parameters are the logits of p. */
function independentPolicy(p) {
  return range(p.length + 1).map((failures) => {
    const verdicts = range(Math.min(failures + 1, p.length)).map((k) => Number(k === failures));
    return {
      verdicts,
      chance: verdicts.reduce((chance, reward, k) => chance * (reward ? p[k] : 1 - p[k]), 1),
      scores: verdicts.map((reward, k) => p.map((_, j) => (j === k ? reward - p[k] : 0))),
    };
  });
}

/** K = 2. Attempt 1 is right, or wrong in one of two ways, and attempt 2 succeeds with a chance that depends on which. */
function historyPolicy(first, second) {
  const firstScore = (action) => [...first.map((chance, j) => Number(j === action) - chance), 0, 0];
  const retries = [0, 1].flatMap((way) =>
    [0, 1].map((reward) => ({
      verdicts: [0, reward],
      chance: first[way + 1] * (reward ? second[way] : 1 - second[way]),
      scores: [firstScore(way + 1), range(5).map((j) => (j === 3 + way ? reward - second[way] : 0))],
      continuation: second[way],
    })),
  );
  return [{ verdicts: [1], chance: first[0], scores: [firstScore(0)] }, ...retries];
}

const add = (a, b, weight) => a.map((value, j) => value + weight * b[j]);
const zeros = (policy) => policy[0].scores[0].map(() => 0);

/** The gradient of Ver@K, from its definition. */
const trueGradient = (policy) =>
  policy.reduce(
    (total, t) => t.scores.reduce((sum, score) => add(sum, score, t.chance * t.verdicts.at(-1)), total),
    zeros(policy),
  );

function* allGroups(policy, size) {
  if (size === 0) yield [];
  else for (const rest of allGroups(policy, size - 1)) for (const own of policy) yield [own, ...rest];
}

// With the actual outcome in place of V, AL becomes TL with a baseline over the trajectories that reached the attempt.
const CONTINUATIONS = { 'paper AL': (t) => t.continuation, 'tl over reached': (t) => t.verdicts.at(-1) };

/** The estimator's mean gradient, and the variance (the covariance's trace) of each attempt's term of it. */
function moments(policy, size, estimator, options = { baseline: 'leave-one-out' }) {
  const maxAttempts = Math.max(...policy.map((t) => t.verdicts.length));
  const means = range(maxAttempts).map(() => zeros(policy));
  const squares = range(maxAttempts).map(() => 0);
  for (const group of allGroups(policy, size)) {
    const chance = group.reduce((product, t) => product * t.chance, 1);
    const verdicts = group.map((t) => t.verdicts);
    const values = estimator === 'al' ? [group.map((t) => t.values ?? [t.continuation])] : undefined;
    const advantages =
      estimator in CONTINUATIONS
        ? attemptLevelAdvantages(verdicts, maxAttempts, (n) => CONTINUATIONS[estimator](group[n]))
        : computeAdvantages([verdicts], { estimator, maxAttempts, ...options }, values).advantages[0];
    for (const k of range(maxAttempts)) {
      const term = group.reduce(
        (sum, t, n) => (t.scores[k] ? add(sum, t.scores[k], advantages[n][k] / size) : sum),
        zeros(policy),
      );
      means[k] = add(means[k], term, chance);
      squares[k] += chance * Math.hypot(...term) ** 2;
    }
  }
  return {
    gradient: means.reduce((total, mean) => add(total, mean, 1)),
    variances: squares.map((square, k) => square - Math.hypot(...means[k]) ** 2),
  };
}

const bias = (policy, size, estimator, options) =>
  Math.hypot(...add(moments(policy, size, estimator, options).gradient, trueGradient(policy), -1));

describe('independent attempts', () => {
  test.each([
    ['tl', [0.064, 0.048]],
    ['nal', [0.16, 0.038]],
    ['cal', [0.084, 0.038]],
    ['cal-exact', [0.064, 0.048]],
  ])(
    '%s at p = (0.8, 0.6), N = 8 has the mean gradient %j, where the true one is 0.064, 0.048',
    (estimator, expected) => {
      const policy = independentPolicy([0.8, 0.6]);
      expect(trueGradient(policy)).toEqual([expect.closeTo(0.064, 12), expect.closeTo(0.048, 12)]);
      expect(moments(policy, 8, estimator).gradient).toEqual(expected.map((value) => expect.closeTo(value, 3)));
    },
  );

  test.each([
    [[0.3, 0.6], 2],
    [[0.9, 0.2], 5],
    [[0.3, 0.5, 0.4], 4],
  ])('at p = %j, N = %i, leave-one-out tl and cal-exact are unbiased and the rest are not', (p, size) => {
    const policy = independentPolicy(p);
    for (const estimator of ['tl', 'cal-exact']) expect(bias(policy, size, estimator)).toBeLessThan(1e-12);
    for (const estimator of ['nal', 'cal']) expect(bias(policy, size, estimator)).toBeGreaterThan(1e-3);
    for (const estimator of ['tl', 'nal', 'cal'])
      expect(bias(policy, size, estimator, { baseline: 'mean' })).toBeGreaterThan(1e-3);
  });

  test("cal's bias fades as small reached sets become rare, and nal's does not", () => {
    const policy = independentPolicy([0.3, 0.6]);
    expect(bias(policy, 8, 'cal')).toBeLessThan(bias(policy, 2, 'cal') / 100);
    expect(bias(policy, 8, 'nal')).toBeGreaterThan(0.1);
  });

  test('the unscaled mean baseline shrinks tl by exactly (N - 1) / N', () => {
    const policy = independentPolicy([0.3, 0.6]);
    expect(moments(policy, 4, 'tl', { baseline: 'mean', scale: false }).gradient).toEqual(
      trueGradient(policy).map((value) => expect.closeTo(0.75 * value, 12)),
    );
  });
});

describe('a second attempt that depends on the first', () => {
  const policy = historyPolicy([0.2, 0.5, 0.3], [0.9, 0.2]);

  test('tl stays unbiased; cal and cal-exact, which give all failures one value, do not', () => {
    expect(bias(policy, 4, 'tl')).toBeLessThan(1e-12);
    for (const estimator of ['nal', 'cal', 'cal-exact']) expect(bias(policy, 4, estimator)).toBeGreaterThan(0.05);
  });

  test.each(['paper AL', 'al'])(
    'given true values, %s is unbiased but for the groups in which one trajectory alone reaches an attempt',
    (estimator) => {
      const noOtherRetries = 0.2 ** 3;
      const expected = trueGradient(policy).map((value, j) => (j < 3 ? value : value * (1 - noOtherRetries)));
      expect(moments(policy, 4, estimator).gradient).toEqual(expected.map((value) => expect.closeTo(value, 12)));
    },
  );

  test.each([
    [[0.2, 0.5, 0.3], [0.9, 0.2], 4],
    [[0.2, 0.5, 0.3], [0.9, 0.2], 2],
    [[0.05, 0.15, 0.8], [0.5, 0.5], 3],
    [[0.4, 0.3, 0.3], [0.3, 0.6], 5],
  ])("AL's variance is at most TL's: %j, then %j, N = %i", (first, second, size) => {
    const [al, tl, tlOverReached] = ['paper AL', 'tl', 'tl over reached'].map(
      (estimator) => moments(historyPolicy(first, second), size, estimator).variances,
    );
    // The attempts have separate parameters here, so their variances add up to the whole gradient's.
    expect(al[0] + al[1]).toBeLessThan(tl[0] + tl[1]);
    expect(al[0]).toBeLessThan(tl[0]);
    for (const k of [0, 1]) expect(al[k]).toBeLessThanOrEqual(tlOverReached[k] + 1e-12);
  });

  test("a later attempt's term alone can vary more than under TL with its whole-group baseline", () => {
    const [al, tl] = ['paper AL', 'tl'].map(
      (estimator) => moments(historyPolicy([0.4, 0.3, 0.3], [0.3, 0.6]), 5, estimator).variances,
    );
    expect(al[1]).toBeGreaterThan(1.3 * tl[1]);
  });

  test("the first attempt's variances are equal when V is always 0 or 1", () => {
    const [al, tl] = ['paper AL', 'tl'].map(
      (estimator) => moments(historyPolicy([0.2, 0.5, 0.3], [1, 0]), 3, estimator).variances,
    );
    expect(al[0]).toBeCloseTo(tl[0], 12);
  });
});

test("over three attempts that each depend on all before, al's only bias is that of a trajectory left alone", () => {
  // Each state is a softmax over a success and two ways to fail, with parameters of its own.
  const CHANCES = {
    '': [0.2, 0.5, 0.3],
    a: [0.6, 0.1, 0.3],
    b: [0.1, 0.7, 0.2],
    aa: [0.9, 0.05, 0.05],
    ab: [0.2, 0.4, 0.4],
    ba: [0.5, 0.3, 0.2],
    bb: [0.1, 0.6, 0.3],
  };
  const states = Object.keys(CHANCES);
  const valueOf = (state) =>
    state.length === 3
      ? 0
      : CHANCES[state][0] + CHANCES[state][1] * valueOf(`${state}a`) + CHANCES[state][2] * valueOf(`${state}b`);
  const from = (state) =>
    CHANCES[state].flatMap((chance, action) => {
      const score = states.flatMap((other) =>
        CHANCES[other].map((p, j) => (other === state ? Number(j === action) - p : 0)),
      );
      const next = state + ' ab'[action];
      if (action === 0 || state.length === 2)
        return { chance, verdicts: [Number(action === 0)], scores: [score], values: [] };
      return from(next).map((t) => ({
        chance: chance * t.chance,
        verdicts: [0, ...t.verdicts],
        scores: [score, ...t.scores],
        values: [valueOf(next), ...t.values],
      }));
    });
  const policy = from('');
  const reach = (k) => policy.reduce((total, t) => total + t.chance * (t.verdicts.length > k), 0);
  const expected = trueGradient(policy).map(
    (value, j) => value * (1 - (1 - reach(states[Math.floor(j / 3)].length)) ** 2),
  );
  expect(moments(policy, 3, 'al').gradient).toEqual(expected.map((value) => expect.closeTo(value, 12)));
  expect(Math.hypot(...add(moments(policy, 3, 'cal').gradient, expected, -1))).toBeGreaterThan(0.05);
});

test('AL refuses a V that is no probability', () => {
  expect(() => attemptLevelAdvantages([[1], [0, 0]], 2, () => NaN)).toThrow('continuation(1, 0)');
});

import { Matrix, solve } from 'ml-matrix';
import { expect, test } from 'vitest';
import { range } from '../../../shared/arrays.js';
import { Rng } from '../../../shared/random.js';
import { explainedShare, MAX_FEATURES, ValueProbe } from './value-probe.js';

const rng = new Rng('probe');
const noise = (width) => range(width).map(() => rng.normal());

test('it is a ridge regression on the centred rows of earlier steps, the older ones weighing less', () => {
  const probe = new ValueProbe(6, 3);
  const randomSet = (attempt) => ({
    attempt,
    states: range(12).map(() => ({
      context: [rng.int(2 ** 30)],
      features: probe.featuresOf(noise(6)),
      outcomes: range(1 + rng.int(3)).map(() => rng.int(2)),
    })),
  });
  const steps = range(3).map(() => [randomSet(1), randomSet(0), randomSet(1)]);
  expect(probe.predict(steps[0]).flat()).toEqual(range(36).map(() => expect.closeTo(0, 12)));
  steps.slice(0, 2).forEach((sets) => probe.fit(sets));

  // Least squares by QR, with a row for each failure and the ridge as six more.
  const rowsOf = ({ states }) =>
    new Matrix(states.flatMap(({ features, outcomes }) => outcomes.map((y) => [...features, y]))).center('column');
  const weighted = (sets, weight) => [sets[0], sets[2]].flatMap((set) => rowsOf(set).mul(weight).to2DArray());
  const rows = [
    ...weighted(steps[0], Math.sqrt(0.95)),
    ...weighted(steps[1], 1),
    ...Matrix.eye(6, 7, Math.sqrt(30)).to2DArray(),
  ];
  const weights = solve(
    rows.map((row) => row.slice(0, 6)),
    rows.map((row) => [row[6]]),
  );
  const [unseen] = steps[2];
  const [predicted] = probe.predict([unseen]);
  expect(unseen.states.flatMap(({ outcomes }, s) => outcomes.map(() => predicted[s]))).toEqual(
    rowsOf(unseen)
      .removeColumn(6)
      .mmul(weights)
      .to1DArray()
      .map((value) => expect.closeTo(value, 6)),
  );
});

test.each([
  ['explains outcomes that the state decides', (kind) => kind % 2, [0.8, 1]],
  ['claims nothing of outcomes that are chance', () => rng.int(2), [-0.2, 0.05]],
])('at width 2,560 it stays small, and %s', (_, outcomeOf, [low, high]) => {
  const probe = new ValueProbe(2560, 2);
  const kinds = range(8).map(() => noise(2560));
  const step = () => {
    const stateOf = (kind) => ({
      features: probe.featuresOf(kinds[kind].map((value) => value + 0.3 * rng.normal())),
      outcomes: [outcomeOf(kind)],
    });
    return [{ attempt: 0, states: range(96).map((n) => stateOf(n % 8)) }];
  };
  range(4).forEach(() => probe.fit(step()));
  const unseen = step();
  expect(explainedShare(unseen, probe.predict(unseen))).toSatisfy((share) => share > low && share < high);
  expect([...probe.sums.values()].map(({ shape }) => shape)).toEqual([[MAX_FEATURES, MAX_FEATURES + 1]]);
});

test('a narrow state that cannot tell contexts apart still learns their values, if they come up again', () => {
  const probe = new ValueProbe(2, 2);
  const features = probe.featuresOf([1, 2]);
  const step = (first) => [
    {
      attempt: 0,
      states: range(40).map((n) => ({ context: [first, n], features, outcomes: range(10).map(() => n % 2) })),
    },
  ];
  expect(explainedShare(step(0), probe.predict(step(0)))).toBeCloseTo(0, 9);
  range(2).forEach(() => probe.fit(step(0)));
  // 10 outcomes of each and 9 from the step before, against a prior of 10.
  expect(probe.predict(step(0))[0].slice(0, 2)).toEqual(
    [-0.5, 0.5].map((value) => expect.closeTo((value * 19) / 29, 6)),
  );
  expect(explainedShare(step(1), probe.predict(step(1)))).toBeCloseTo(0, 9);
});

test('equal outcomes leave nothing to explain', () => {
  const states = range(2).map(() => ({ features: new Float64Array(2), outcomes: [0, 0] }));
  expect(explainedShare([{ attempt: 0, states }], [[0.1, -0.1]])).toBeNull();
});

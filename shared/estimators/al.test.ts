import { expect, test } from 'vitest';
import { computeAdvantages } from './advantages.js';

const GROUP = [[1], [0, 1], null, [0, 0], [0, 0]];
const al = (values, settings = {}, group = GROUP) =>
  computeAdvantages([group], { estimator: 'al', maxAttempts: 2, ...settings }, [values]).advantages[0];
const cal = (settings = {}) =>
  computeAdvantages([GROUP], { estimator: 'cal', maxAttempts: 2, ...settings }).advantages[0];
const close = (rows) => rows.map((row) => row && row.map((value) => expect.closeTo(value, 9)));

test.each([{}, { scale: false }, { baseline: 'leave-one-out' }])('with equal values it is cal: %j', (settings) => {
  expect(al([[], [0.3], null, [0.3], [0.3]], settings)).toEqual(close(cal(settings)));
});

test("a failure gains its value's lead, over the first attempt's spread and the mean weight", () => {
  // The rewards 1, 0, 0, 0 have a spread of 1/2; the weights are 2/3 and 1; the values average 0.4.
  const gains = [0, 0.5, 0, -0.2, -0.3].map((lead) => lead / (0.5 * (5 / 6)));
  const expected = cal().map((row, n) => row && [row[0] + gains[n], ...row.slice(1)]);
  expect(al([[], [0.9], null, [0.2], [0.1]])).toEqual(close(expected));
  expect(al([[null], [0.9, null], [7], [0.2, 0], [0.1, 1]])).toEqual(close(expected));
});

test('where all fail, the spread is that of one success', () => {
  const failures = [
    [0, 0],
    [0, 0],
    [0, 0],
    [0, 0],
  ];
  expect(al([[0.4], [0], [0], [0]], {}, failures)).toEqual(
    close([
      [0.6, 0],
      [-0.2, 0],
      [-0.2, 0],
      [-0.2, 0],
    ]),
  );
});

test.each([
  [[[], [0.5]], 'values[0]: has 2 trajectories, not 5'],
  [[[], [], null, [0], [0]], 'values[0][1]: needs a list'],
  [[[], [0], null, null, [0]], 'values[0][3]: needs a list'],
  [[[], [NaN], null, [0], [0]], 'values[0][1][0]: NaN is not a number'],
  [[[], [0], null, [0], [null, 0]], 'values[0][4][0]: null is not a number'],
  [[[], [1.5], null, [0], [0]], 'from -1 to 1'],
])('the values %j are refused', (values, message) => {
  expect(() => al(values)).toThrow(message);
});

test('values are neither assumed nor ignored', () => {
  expect(() => computeAdvantages([[[1]]], { estimator: 'al', maxAttempts: 1 })).toThrow('al needs the value');
  expect(() => computeAdvantages([[[1]]], { estimator: 'al', maxAttempts: 1 }, [])).toThrow('has 0 groups');
  expect(() => computeAdvantages([[[1]]], { estimator: 'cal', maxAttempts: 1 }, [[[]]])).toThrow(
    'only the estimator al',
  );
});

import { expect, test } from 'vitest';
import { range } from './arrays.js';
import { clusteredInterval, wilsonInterval } from './statistics.js';

const near = (values) => values.map((value) => expect.closeTo(value, 4));

// From scipy's binomtest(k, n).proportion_ci(method='wilson').
test.each([
  [81, 263, [0.25529, 0.36621]],
  [0, 20, [0, 0.16113]],
  [1, 29, [0.00611, 0.17176]],
])('the Wilson interval of %i in %i', (successes, trials, interval) => {
  expect(wilsonInterval(successes / trials, trials)).toEqual(near(interval));
});

test.each([1, 8])('%i outcomes that always agree count as one trial', (size) => {
  const clusters = range(263).map((index) => new Array(size).fill(Number(index < 81)));
  expect(clusteredInterval(clusters)).toEqual(near([0.25529, 0.36621]));
});

test('clusters never make an interval narrower than independent trials would', () => {
  expect(clusteredInterval(range(50).map(() => [0, 1]))).toEqual(near(wilsonInterval(0.5, 100)));
  expect(clusteredInterval([[], []])).toBeNull();
});

import { expect, it } from 'vitest';
import { criticalValue } from '../../shared/statistics.js';
import { estimate } from './student.js';

// The expected values are SciPy 1.17's: stats.t.ppf and stats.ttest_1samp(...).confidence_interval().
it.each([
  [1, 12.706204736174694],
  [2, 4.302652729749462],
  [3, 3.1824463052837078],
  [4, 2.7764451051977934],
  [5, 2.5705818356363146],
  [9, 2.262157162798205],
  [30, 2.0422724563012378],
  [999, 1.9623414611334493],
])('has the 97.5%% quantile of t with %d degrees of freedom', (freedom, expected) => {
  expect(criticalValue(freedom)).toBeCloseTo(expected, 9);
});

it('gives the t interval of a mean', () => {
  expect(estimate([0.93, 0.91, 0.97, 0.88, 0.95]).interval).toEqual([
    expect.closeTo(0.8846305410339126, 10),
    expect.closeTo(0.9713694589660873, 10),
  ]);
});

it('gives one value no interval, and no values no mean', () => {
  expect(estimate([0.5])).toEqual({ count: 1, mean: 0.5, interval: null });
  expect(estimate([])).toEqual({ count: 0, mean: null, interval: null });
});

import { expect, test } from 'vitest';
import { learningRateOf } from './schedule.js';

test.each([
  [undefined, undefined, [8, 8, 8, 8, 8, 8]],
  ['constant', 4, [2, 4, 6, 8, 8, 8]],
  ['linear', 2, [4, 8, 8, 6, 4, 2]],
  ['cosine', 2, [4, 8, 8, 4 + 2 * Math.SQRT2, 4, 4 - 2 * Math.SQRT2]],
  ['linear', 8, [1, 2, 3, 4, 5, 6]],
])('%s with a warm-up of %s steps', (schedule, warmupSteps, rates) => {
  const config = { steps: 6, update: { learningRate: 8, schedule, warmupSteps } };
  expect(rates.map((_, at) => learningRateOf(at + 1, config))).toEqual(rates.map((rate) => expect.closeTo(rate, 12)));
});

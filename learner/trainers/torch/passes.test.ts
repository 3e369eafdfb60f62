import { expect, test } from 'vitest';
import { passesOf } from './passes.js';

const ROWS = ['aaab', 'zz', 'aaac', 'aaab', 'aaaddddddddd', 'aaae'];
const split = (limits) => passesOf(ROWS, (row) => [...Buffer.from(row)], limits);

test('a shared prefix counts once only if the model computes it once', () => {
  expect(split({ tokens: 8, shares: true })).toEqual([['aaab', 'aaab', 'aaac'], ['aaaddddddddd'], ['aaae', 'zz']]);
  expect(split({ tokens: 8, shares: false })).toEqual([['zz', 'aaab', 'aaab'], ['aaac', 'aaae'], ['aaaddddddddd']]);
});

test.each([true, false])('no pass has more than its items, where shares is %s', (shares) => {
  expect(split({ tokens: 99, items: 4, shares }).map((pass) => pass.length)).toEqual([4, 2]);
});

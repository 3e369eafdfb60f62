import { expect, test } from 'vitest';
import { guessFrom } from './draft.js';

const DRAFT = [1, 2, 3, 9, 2, 3, 4, 5, 6, 7];

test.each([
  ['its start at first', [], 3, [1, 2, 3]],
  ['no more than a step holds', [1], 99, [2, 3, 9, 2, 3, 4, 5]],
  ['nothing after a departure', [1, 8], 3, []],
  ['nothing after one token that agrees', [1, 8, 4], 3, []],
  ['what follows two', [1, 8, 4, 5], 3, [6, 7]],
  ['what follows the longest match', [8, 9, 2, 3], 2, [4, 5]],
  ['nothing where there is no room', [1], 0, []],
])('a draft gives %s', (_what, sampled, most, expected) => {
  expect(guessFrom(DRAFT, sampled, most)).toEqual(expected);
});

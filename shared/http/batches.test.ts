import { expect, it } from 'vitest';
import { batches } from './batches.js';

const limits = [
  { size: () => 1, limit: 3 },
  { size: (weight: number) => weight, limit: 10 },
];

it('fills each run up to the first limit that it meets', () => {
  expect(batches([1, 1, 1, 1, 9, 1], limits)).toEqual([[1, 1, 1], [1, 9], [1]]);
});

it('gives an oversized item a run of its own, and no items no run', () => {
  expect(batches([99, 1, 99, 1], limits)).toEqual([[99], [1], [99], [1]]);
  expect(batches([], limits)).toEqual([]);
});

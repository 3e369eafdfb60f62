import { expect, test } from 'vitest';
import { range } from './arrays.js';
import { deriveSeed, Rng } from './random.js';

const chiSquare = (counts) => {
  const expected = counts.reduce((a, b) => a + b) / counts.length;
  return counts.reduce((total, count) => total + (count - expected) ** 2 / expected, 0);
};

test('different paths give different safe integers', () => {
  const seeds = range(40).flatMap((a) => range(40).flatMap((b) => range(40).map((c) => deriveSeed(a, b, c))));
  seeds.push(deriveSeed('ab', 'c'), deriveSeed('a', 'bc'), deriveSeed(2 ** 32), deriveSeed(0), deriveSeed(0, 0));
  expect(new Set(seeds).size).toBe(seeds.length);
  expect(seeds.every((seed) => Number.isSafeInteger(seed) && seed >= 0)).toBe(true);
});

// 63 degrees of freedom: a fair generator exceeds 113.5 one time in 10,000.
test.each([
  ['consecutive draws', (rng) => [rng.int(8), rng.int(8)]],
  ['first draws of neighbouring seeds', (_, i) => [new Rng(2 * i).int(8), new Rng(2 * i + 1).int(8)]],
])('%s are uniform and independent', (_, drawPair) => {
  const rng = new Rng(1);
  const counts = new Array(64).fill(0);
  for (let i = 0; i < 64_000; i++) {
    const [a, b] = drawPair(rng, i);
    counts[8 * a + b]++;
  }
  expect(chiSquare(counts)).toBeLessThan(113.5);
});

// 5 degrees of freedom: the same false-alarm rate.
test('every order is as likely', () => {
  const counts = {};
  for (const seed of range(6000)) {
    const order = new Rng(seed).shuffled([1, 2, 3]).join();
    counts[order] = (counts[order] ?? 0) + 1;
  }
  expect(Object.keys(counts)).toHaveLength(6);
  expect(chiSquare(Object.values(counts))).toBeLessThan(25.7);
});

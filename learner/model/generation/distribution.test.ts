import { expect, test } from 'vitest';
import { range } from '../../../shared/arrays.js';
import { Rng } from '../../../shared/random.js';
import { TokenDistribution } from './distribution.js';

const OFF = { temperature: 1, topK: 0, topP: 1 };
const logits = Float32Array.from([0.1, 0.4, 0.05, 0.3, 0.15], Math.log);

/** Exact up to the grid, since the points are evenly spaced and not random. */
function shares(of, sampling, points = 10_000) {
  const distribution = new TokenDistribution(of.slice(), { ...OFF, ...sampling });
  const result = new Array(of.length).fill(0);
  for (const i of range(points)) result[distribution.tokenAt((i + 0.5) / points)] += 1 / points;
  return result;
}

test.each([
  [{}, [0.1, 0.4, 0.05, 0.3, 0.15]],
  [{ temperature: 0.5 }, [0.01, 0.16, 0.0025, 0.09, 0.0225]],
  [{ temperature: 0 }, [0, 1, 0, 0, 0]],
  [{ topK: 2 }, [0, 0.4, 0, 0.3, 0]],
  [{ topK: 99 }, [0.1, 0.4, 0.05, 0.3, 0.15]],
  [{ topP: 0.8 }, [0, 0.4, 0, 0.3, 0.15]],
  [{ topP: 0.01 }, [0, 1, 0, 0, 0]],
  // Top-p counts the mass that top-k left: 0.7 / 0.85 is past 0.8.
  [{ topK: 3, topP: 0.8 }, [0, 0.4, 0, 0.3, 0]],
])('%j samples in proportion to %j', (sampling, odds) => {
  const total = odds.reduce((a, b) => a + b);
  expect(shares(logits, sampling)).toEqual(odds.map((odd) => expect.closeTo(odd / total, 3)));
});

test('top-k and top-p keep the tokens that a full sort would', () => {
  const rng = new Rng(0);
  const many = Float32Array.from(range(500), () => 2 * rng.normal());
  const ranked = range(500).sort((a, b) => many[b] - many[a]);
  const mass = (count) => ranked.slice(0, count).reduce((total, token) => total + Math.exp(many[token]), 0);
  const kept = (sampling) => shares(many, sampling).flatMap((share, token) => (share > 0 ? [token] : []));
  expect(new Set(kept({ topK: 20 }))).toEqual(new Set(ranked.slice(0, 20)));
  expect(new Set(kept({ topP: 0.9 }))).toEqual(
    new Set(
      ranked.slice(
        0,
        range(500).find((count) => mass(count) >= 0.9 * mass(500)),
      ),
    ),
  );
});

test.each([
  [1024, 1],
  [1027, 0.3],
  [151_936, 2],
])('a vocabulary of %i at temperature %d has the log-probs and samples of a float64 softmax', (size, temperature) => {
  const rng = new Rng(size);
  const row = Float32Array.from(range(size), () => 2 * rng.normal() - 30);
  const odds = Array.from(row, (logit) => Math.exp(logit / temperature));
  const total = odds.reduce((a, b) => a + b);
  const distribution = new TokenDistribution(row.slice(), { ...OFF, temperature });
  const errors = odds.map((odd, token) => Math.abs(distribution.logProb(token) - Math.log(odd / total)));
  expect(errors.reduce((a, b) => Math.max(a, b))).toBeLessThan(1e-5);

  let before = 0;
  for (const [token, odd] of odds.entries()) {
    if (odd / total > 1e-4) expect(distribution.tokenAt((before + odd / 2) / total)).toBe(token);
    before += odd;
  }
  const best = odds.indexOf(odds.reduce((a, b) => Math.max(a, b)));
  for (const cold of [0, 1e-300]) {
    expect(new TokenDistribution(row.slice(), { ...OFF, temperature: cold }).tokenAt(0.5)).toBe(best);
  }
});

test.each([2, 2049])('among %i logits, NaN or infinity is an error, not a token', (size) => {
  for (const bad of [NaN, Infinity]) {
    for (const at of [0, size - 1]) {
      expect(() => new TokenDistribution(new Float32Array(size).fill(bad, at, at + 1), OFF)).toThrow('not finite');
    }
  }
});

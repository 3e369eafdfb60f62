import { expect, test } from 'vitest';
import { range } from '../../../shared/arrays.js';
import { Rng } from '../../../shared/random.js';
import { wilsonInterval } from '../../../shared/statistics.js';
import { changeBetween, isLoss, pairedChange } from './change.js';

const TRIALS = 2000;

/** Beta(1/2, 1/2): as in real tasks, most problems are either easy or hard for the model. */
const spread = (rng) => Math.sin((Math.PI / 2) * rng.next()) ** 2;
const level = () => 0.5;

/** Two independent evaluations on 200 problems, between which the mean chance falls by `loss`. */
function shareCalledALoss(loss, chanceOf) {
  const rng = new Rng('change', loss * 100);
  const called = range(TRIALS).filter(() => {
    const chances = range(200).map(() => chanceOf(rng));
    const play = (kept) => chances.map((chance) => Number(rng.next() < kept * chance));
    return isLoss(pairedChange(play(1), play(1 - loss / 0.5)));
  });
  return called.length / TRIALS;
}

test('a loss of 0.1 on 200 problems is called one at least 80% of the time, and no change at most 5%', () => {
  const shares = [spread, level].flatMap((chanceOf) => [0.1, 0].map((loss) => shareCalledALoss(loss, chanceOf)));
  expect(shares[0]).toBeGreaterThanOrEqual(0.8);
  expect(Math.max(shares[1], shares[3])).toBeLessThanOrEqual(0.05);
});

test('21 problems lost of 21 solved is a loss, and problems without a verdict are left out', () => {
  const before = range(64).map((n) => Number(n < 21));
  expect(pairedChange([...before, 1, null], [...before.map(() => 0), null, 1])).toMatchObject({
    value: -21 / 64,
    verdict: 'loss',
  });
});

test("older rows get Newcombe's interval", () => {
  // His own example, of 56/70 against 48/80.
  const row = (solved, count) => ({ verAtK: solved / count, verAtKInterval: wilsonInterval(solved / count, count) });
  expect(changeBetween(row(48, 80), row(56, 70)).interval).toEqual([
    expect.closeTo(0.0524, 4),
    expect.closeTo(0.3339, 4),
  ]);
});

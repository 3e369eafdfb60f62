import { expect, test } from 'vitest';
import { range } from '../../shared/arrays.js';
import { Rng } from '../../shared/random.js';
import { boundedEstimate, rateEstimate } from './estimate.js';

test("a paired difference gets Bonett and Price's interval", () => {
  const differences = [...Array(12).fill(1), ...Array(4).fill(-1), ...Array(34).fill(0)];
  const [up, down] = [13 / 52, 5 / 52];
  const radius = 1.959964 * Math.sqrt((up + down - (up - down) ** 2) / 52);
  expect(
    boundedEstimate(
      differences.map((value) => [value]),
      [-1, 1],
      1,
    ),
  ).toEqual({
    value: 8 / 50,
    interval: [expect.closeTo(up - down - radius, 9), expect.closeTo(up - down + radius, 9)],
    count: 50,
  });
});

test('a few equal values claim no certainty, and no values give no estimate', () => {
  expect(boundedEstimate([[1], [1]], [-1, 1], 1).interval).toEqual([expect.closeTo(-0.35, 2), 1]);
  expect([boundedEstimate([[]], [-1, 1], 1), rateEstimate([[]])]).toEqual([null, null]);
});

test('copies of a trajectory on the same problem do not narrow the interval', () => {
  const values = [1, 2, 2, 3, 1, 1];
  const [once, copied] = [1, 8].map((copies) =>
    boundedEstimate(
      values.map((value) => Array(copies).fill(value)),
      [1, 3],
      2,
    ),
  );
  expect(copied.interval).toEqual(once.interval.map((bound) => expect.closeTo(bound, 9)));
});

// Of 1,000 true 95% intervals, fewer than 920 cover about 3 times in 100,000. The seeds are fixed.
test.each([
  [20, 1, 0.1],
  [30, 8, 0.4],
  [100, 1, 0.02],
])(
  '%d problems, %d samples, feedback helps on a share %d: the intervals cover the truth',
  (problems, samples, share) => {
    const rng = new Rng('coverage', problems);
    const covers = ({ interval: [low, high] }, truth) => low <= truth && truth <= high;
    const covered = range(1000).map(() => {
      const gains = range(problems).map(() => {
        const helps = rng.next() < share;
        return range(samples).map(() => Number(helps && rng.next() < 0.8));
      });
      const attempts = gains.map((cluster) => cluster.map((gain) => 1 + gain));
      return [
        covers(boundedEstimate(gains, [-1, 1], 1), 0.8 * share),
        covers(boundedEstimate(attempts, [1, 2], 2), 1 + 0.8 * share),
      ];
    });
    for (const figure of [0, 1]) expect(covered.filter((each) => each[figure]).length).toBeGreaterThanOrEqual(920);
  },
);

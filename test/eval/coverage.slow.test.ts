import { expect, test } from 'vitest';
import { range } from '../../shared/arrays.js';
import { Rng } from '../../shared/random.js';
import { basis, conclusion } from '../../learner/reports/findings.js';
import { summarise } from '../../learner/eval/summary.js';

const attempt = (correct, n) => ({ response: `${n}`, correct, extracted: null, finishReason: 'stop' });
/** After a failed first attempt, a retry and a fresh sample. */
const trajectory = (retry, fresh) => ({
  attempts: [attempt(false, 0), attempt(retry, 1)],
  independent: [attempt(fresh, 2)],
});

function summaryOf(problems, play, isWholeGame = false) {
  const results = problems.map((problem, index) => ({ index, messages: [], trajectories: [play(problem)] }));
  return {
    ...summarise(results, 2, { problems, isWholeGame }),
    settings: { maxAttempts: 2, sampling: { temperature: 1 } },
  };
}

test('one recovered problem of seven shows nothing, however often it is repeated', () => {
  const problems = range(200).map((id) => ({ n: id % 7, id, extra_info: { index: id } }));
  const play = ({ n }) => trajectory(n === 0, false);
  const [heldOut, game] = [summaryOf(problems, play), summaryOf(problems, play, true)];
  expect([conclusion(heldOut), basis(heldOut)]).toEqual([
    expect.stringMatching(/^No effect/),
    'The intervals rest on 7 distinct problems; the other 193 are repeats.',
  ]);
  expect([conclusion(game), basis(game)]).toEqual([
    expect.stringMatching(/^Feedback helps/),
    expect.stringMatching(/^Every problem/),
  ]);
});

// How a problem's chance of being recovered is drawn, and the mean of that.
const POPULATIONS = [
  ['all or nothing', (rng) => Number(rng.next() < 0.3), 0.3],
  ['uniform', (rng) => rng.next(), 0.5],
  ['mostly hard', (rng) => rng.next() ** 4, 0.2],
  ['alike but for a few', (rng) => (rng.next() < 0.15 ? 1 : 0.2), 0.32],
];

// Of 1,000 intervals that cover 95% of the time, fewer than 930 cover about 2 times in 1,000. The seeds are fixed.
test.each([7, 27, 200].flatMap((distinct) => POPULATIONS.map((population) => [distinct, ...population])))(
  'on %d distinct problems, %s, repeated to 400, the intervals cover the truth',
  (distinct, name, draw, truth) => {
    const rng = new Rng('coverage', distinct, name);
    const covers = ({ interval: [low, high] }, value) => low <= value && value <= high;
    const covered = range(1000).map(() => {
      const chances = range(distinct).map(() => draw(rng));
      const problems = range(400).map((index) => ({ n: index % distinct }));
      const { verAtK, difference } = summaryOf(problems, ({ n }) => trajectory(rng.next() < chances[n], false));
      return [covers(verAtK, truth), covers(difference, truth)];
    });
    const counts = [0, 1].map((figure) => covered.filter((each) => each[figure]).length);
    expect(Math.min(...counts)).toBeGreaterThanOrEqual(930);
  },
);

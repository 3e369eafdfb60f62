import { expect, test } from 'vitest';
import { scratchFolder } from '../../test/support/scratch.js';
import { evalRow, writeRun } from '../reports/fixtures/runs.js';
import { armEstimate, MEASURES } from './analysis.js';
import { runFolder, writeSweep } from './folder.js';
import { planSweep } from './plan.js';
import { readResults } from './results.js';
import { runsOf } from './sweep.js';
import { winnerSentence } from './winner.js';

async function armsEndingAt(finals) {
  const folder = scratchFolder();
  const seeds = Object.values(finals)[0].length;
  const sweep = await planSweep('markov-trap', { estimators: Object.keys(finals), seeds, steps: 2 });
  writeSweep(folder, sweep);
  for (const { name, config } of runsOf(sweep))
    writeRun(runFolder(folder, name), config, [evalRow(0, 0.5), evalRow(2, finals[config.estimator][config.seed])]);
  return readResults(folder, sweep);
}

// Differences of 0.1, 0.11 and 0.12 have a standard error of 0.00577, and t is 4.303 at 2 degrees of freedom.
test.each([
  [
    { cal: [0.9, 0.91, 0.92], tl: [0.8, 0.8, 0.8] },
    'cal won, with a final Ver@2 of 0.910 and a lead of 0.110 [0.085, 0.135] over tl.',
  ],
  [
    { cal: [0.9, 0.91, 0.92], tl: [0.8, 0.8, 0.8], nal: [0.95, 0.85, 0.9] },
    /^3 seeds cannot settle who won: cal has .* over nal may be chance\. It is clearly ahead of tl\.$/,
  ],
  [{ cal: [0.9], tl: [0.1] }, /^1 seed cannot settle who won/],
  [{ cal: [0, 0], tl: [0, 0.01] }, /^Every run collapsed, so no arm won\. The likely cause is update\.learningRate/],
  [{ cal: [0.6, 0.7], tl: [0.7, 0.6] }, /^No arm won: tl and cal are level/],
  [{ cal: [0.9, 0.8] }, 'nothing to compare'],
])('finals of %j', async (finals, sentence) => {
  expect(winnerSentence(await armsEndingAt(finals))).toMatch(sentence);
});

test("a share's interval stays within 0 and 1", async () => {
  const [arm] = await armsEndingAt({ cal: [0.2, 0.9] });
  expect(armEstimate(arm, MEASURES[0]).interval).toEqual([0, 1]);
});

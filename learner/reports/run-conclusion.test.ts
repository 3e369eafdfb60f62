import { expect, test } from 'vitest';
import { range } from '../../shared/arrays.js';
import { evalRow, trainRow, trapConfig } from './fixtures/runs.js';
import { runConclusion } from './run-conclusion.js';
import { capWarning } from './training-warnings.js';

const solving = (share, count = 200) => range(count).map((n) => Number(n < share * count));
const row = (step, share, validated) =>
  evalRow(step, share, {
    byProblem: solving(share),
    ...(validated !== undefined && { validation: { meanScore: validated, byProblem: solving(validated, 50) } }),
  });
const conclusion = (rows, more) => runConclusion({ folder: 'my runs/a', config: trapConfig(), rows, ...more });

test('says what each stage did, and then which weights to use', () => {
  expect(conclusion([row(0, 0.5), row(10, 0.4)], { untrained: row(0, 0.1) })).toEqual([
    expect.stringMatching(
      /^The warm start added 0\.400 \[.*from 0\.100 to 0\.500\. RL lost 0\.100 \[0\.05.*to 0\.400\.$/,
    ),
    expect.stringMatching(/^Use step 0, the warm start, .* 0\.500: `verk export 'my runs\/a' --best`.* flatters/),
  ]);
});

test('a fall in a released run, whose rows cannot be paired, is a loss too', () => {
  expect(conclusion([evalRow(0, 0.545), evalRow(10, 0.451)])[0]).toMatch(/^RL lost 0\.094/);
});

test('the validation problems choose, whatever the test says', () => {
  const [, advice] = conclusion([row(0, 0.5, 0.5), row(10, 0.9, 0.6), row(20, 0.7, 0.8)]);
  expect(advice).toBe(
    "Use step 20, where Ver@2 is 0.700: `verk export 'my runs/a'`. That step was chosen on 50 validation problems.",
  );
});

test('a run that never gets back to where it began advises none of its weights', () => {
  expect(conclusion([row(0, 0.3), row(10, 0.4)], { untrained: row(0, 0.6) })[1]).toMatch(
    /^Keep the model that the run/,
  );
});

test('names the step that it is of, if the run has gone on since', () => {
  expect(conclusion([row(0, 0.6), trainRow(6)])[0]).toBe('Step 6 was not evaluated, so this is of step 0.');
});

test('attempts that training has made too long are not blamed on their cap', () => {
  const config = { ...trapConfig(), model: { bytes: true } };
  const cut = evalRow(10, 0, { truncatedShare: 1 });
  expect(capWarning({ config, rows: [evalRow(0, 0.6)] }, cut)).not.toContain('maxTokens');
  expect(capWarning({ config, rows: [cut] }, cut)).toContain('Raise sampling.maxTokens');
});

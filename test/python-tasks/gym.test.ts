import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { serve } from '../../learner/tasks/serve.js';
import { scratchFolder } from '../support/scratch.js';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
let served, problems;
beforeAll(async () => {
  served = await serve({ env: here('../../examples/gym.py') });
  ({ problems } = await served.client.problems({ env: 'gym', count: 200 }));
});
afterAll(() => served.stop());

test("the example agrees with reasoning-gym's scorers on 1,000 answers", async () => {
  const puzzles = [...new Set(problems.map(({ puzzle }) => puzzle))];
  const printed = execFileSync(process.env.VERK_PYTHON ?? 'python3', [here('gym_scores.py'), ...puzzles], {
    maxBuffer: 1e8,
  });
  const rows = String(printed)
    .match(/.+/g)
    .map((line) => JSON.parse(line));
  const results = await served.client.verify(
    rows.map(({ problem, answer }) => ({ problem, response: `So <answer>${answer}</answer>` })),
  );
  expect(rows).toHaveLength(1000);
  expect(results.map(({ correct }) => correct)).toEqual(rows.map(({ score }) => score === 1));
  expect(rows.filter(({ score }) => score > 0 && score < 1).length).toBeGreaterThan(100);
});

test('its own problems pass with their answers, and no answer is run', async () => {
  const { demonstrations } = await served.client.demonstrations({ problems });
  const results = await served.client.verify(
    problems.map((problem, i) => ({ problem, response: demonstrations[i].answer })),
  );
  expect(results.every(({ correct }) => correct)).toBe(true);

  const mark = join(scratchFolder(), 'ran');
  const response = `<answer>open(${JSON.stringify(mark)}, "w")</answer>`;
  const [refused, ...rest] = await served.client.verify(
    [{ ...problems[0], puzzle: 'countdown' }, ...problems].map((problem) => ({ problem, response })),
  );
  expect([refused.error.code, rest.every(({ correct }) => correct === false), existsSync(mark)]).toEqual([
    'verifier_failed',
    true,
    false,
  ]);
});

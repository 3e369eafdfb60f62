import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { metricsOf, resultOf, runVerk, succeeds } from '../support/cli.js';
import { jsonLines, project } from '../support/task-suite.js';

const RUN = `steps = 4
backend = "wasm"
groupSize = 4
problemsPerStep = 3
model = { bytes = true, width = 8, layers = 1, heads = 1 }
sampling.maxTokens = 2
warmStart = { steps = 2, retrySteps = 1, batchSize = 4 }
eval = { problems = 4, every = 2 }
checkpoint.every = 1
report.live = false
prompts.system = "S"
`;
const TASKS = `[[tasks]]
env.name = "./half.ts"
weight = 2
[[tasks]]
name = "<sums>"
env.name = "math"
data = { train = "sums.jsonl", test = "sums.jsonl" }
prompts.user = "{problem}="
`;
const open = (config) =>
  project({
    'verk.toml': config,
    'half.ts': `export default { generate: (rng) => ({ n: rng.int(1e6) }), prompt: () => 'H', demonstrate: () => 'a',
      verify: (_, response) => ({ correct: response === 'a', score: response.length / 4 }) };`,
    'sums.jsonl': jsonLines([1, 2, 3, 4, 5].map((n) => ({ question: `${n}+1`, answer: n + 1 }))),
  });

test('each task has its share, its wording and its figures, and a resumed mix is exact', async () => {
  const cwd = open(RUN + TASKS);
  const output = await succeeds(['train', 'verk.toml', '--out', 'whole'], { cwd });
  expect(output).toMatch(/half: Ver@2 .* score [^]*<sums>: Ver@2[^]*half: [A-Z][^]*<sums>: [A-Z]/);
  const rows = metricsOf(join(cwd, 'whole'));
  const counts = ({ byTask }) => ['half', '<sums>'].map((name) => byTask[name].trajectories);
  expect(rows.filter(({ kind }) => kind === 'train').map(counts)).toEqual(Array(4).fill([8, 4]));
  const { byTask, meanScore } = rows.at(-1);
  expect(byTask.half.meanScore).toBeGreaterThan(0);
  expect(meanScore).toBeCloseTo((byTask.half.meanScore + byTask['<sums>'].meanScore) / 2);

  const samples = JSON.parse(readFileSync(join(cwd, 'whole/samples/step-000004.json'), 'utf8'));
  const asked = samples.map(
    ({ task, messages }) => `${task} ${messages.map(({ content }) => content.replace(/\d/g, '')).join(' ')}`,
  );
  expect([...new Set(asked)]).toEqual(['half S H', '<sums> S +=']);
  expect(readFileSync(join(cwd, 'whole/report.html'), 'utf8')).toMatch(/Task half[^]*Mean score[^]*Task &lt;sums&gt;/);

  await succeeds(['train', 'verk.toml', '--out', 'parts', '--steps', '2'], { cwd });
  await succeeds(['resume', 'parts', '--steps', '4'], { cwd });
  expect(resultOf(join(cwd, 'parts'))).toEqual(resultOf(join(cwd, 'whole')));

  expect(await succeeds(['eval', '--model', 'whole', '--env', '<sums>', '--out', 'sums'], { cwd })).toContain(
    'math problems',
  );
  expect(readFileSync(join(cwd, 'sums/trajectories.jsonl'), 'utf8')).toContain('+1="');
});

test.each([
  [`env.name = "maze"\n${TASKS}`, 'env: with [[tasks]], each task has its own'],
  [`${TASKS}[[tasks]]\nenv.name = "./half.ts"`, 'tasks[2]: name: another task is called half'],
  ['[[tasks]]\nenv.name = "math"', 'tasks[0]: warmStart.steps: math'],
  ['[[tasks]]\nenv.name = "maze"\nweight = 0', 'tasks[0].weight'],
  ['[[tasks]]\nenv.name = "maze"\nwieght = 2', 'did you mean "weight"'],
])('a faulty mix is refused: %#', async (tasks, cause) => {
  const { code, output } = await runVerk(['train', 'verk.toml', '--dry-run'], { cwd: open(RUN + tasks) });
  expect([code === 0, output]).toEqual([false, expect.stringContaining(cause)]);
});

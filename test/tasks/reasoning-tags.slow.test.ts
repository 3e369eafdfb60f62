// A response that was graded under the model's own tags must be read under them wherever it is graded again.
import { expect, onTestFinished, test } from 'vitest';
import { addPictures } from '../../learner/eval/pictures.js';
import { MAZE, sample } from '../../learner/reports/fixtures/runs.js';
import { trajectoryView } from '../../learner/reports/trajectory/view.js';
import { serve } from '../../learner/tasks/serve.js';
import { succeeds } from '../support/cli.js';
import { jsonLines, project } from '../support/task-suite.js';

const TAGS = ['<d>', '</d>'];
const ANSWER = '<answer>RDDD</answer>';
const WITH_DRAFT = `${ANSWER}<d><answer>D</answer></d>`;

test.each([
  ['one task', 'env.name = "math"\ndata = { train = "rows.jsonl", test = "rows.jsonl" }'],
  [
    'a task with prompts of its own',
    '[[tasks]]\nenv.name = "math"\ndata = { train = "rows.jsonl", test = "rows.jsonl" }\nprompts.user = "{problem}="',
  ],
])('the warm start of %s takes a solution whose reasoning holds a wrong answer', async (_name, task) => {
  const solution = '\\boxed{7}<d>\\boxed{3}</d>';
  const cwd = project({
    'rows.jsonl': jsonLines([{ question: '3+4', answer: '7', solution }]),
    'run.toml': `steps = 1
backend = "wasm"
groupSize = 2
problemsPerStep = 1
model = { bytes = true, width = 8, layers = 1, heads = 1 }
sampling.maxTokens = 32
warmStart = { steps = 1, retrySteps = 0, batchSize = 1 }
prompts.reasoningTags = ${JSON.stringify(TAGS)}
report.live = false
${task}
`,
  });
  expect(await succeeds(['train', 'run.toml', '--out', 'run'], { cwd })).toContain('0 from the task, 1 from the data');
});

test("the Worker's picture is of the answer, and not of a draft", async () => {
  const served = await serve({});
  onTestFinished(() => served.stop());
  const attempts = [{ response: ANSWER }, { response: WITH_DRAFT }];
  await addPictures(served.client, [{ problem: MAZE, attempts }], TAGS);
  expect(attempts[0].picture).toBeDefined();
  expect(attempts[1].picture).toEqual(attempts[0].picture);
});

test("a report's own picture is of the answer, and not of a draft", () => {
  const view = String(trajectoryView(sample(MAZE, WITH_DRAFT), { prompts: { reasoningTags: TAGS } }));
  expect(view).toContain('class="route" d="M42,42L70,42"');
});

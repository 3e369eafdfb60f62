// `npm run bench:code -- TASKS [SAMPLES]`: the code environment beside Node, on a JavaScript set of mxeval.
// Node runs each program with the set's own tests and no sandbox, so give it only files that you trust.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { PACKAGE_ROOT } from '../../learner/base/package-root.js';
import { startLocalEdge } from '../../learner/workerd/local-edge.js';
import { VerkClient } from '../../shared/client.js';
import { RUNAWAYS } from '../../shared/environments/code/runaways.js';
import { messageOf } from '../../shared/errors.js';
import { Cells } from '../../shared/rows/columns.js';
import { completed, mxevalProblem } from '../../shared/rows/mxeval.js';

type Row = Record<'task_id' | 'prompt' | 'test' | 'completion', string> & { canonical_solution: string | null };

const rowsOf = (path?: string): Row[] =>
  path
    ? readFileSync(path, 'utf8')
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line) as Row)
    : [];

const [tasks, samples] = [process.argv[2], process.argv[3]].map(rowsOf);
let loaded = 0;
const programs = tasks.flatMap((task) => {
  const cells = new Cells(task);
  try {
    const problem = mxevalProblem(cells);
    loaded++;
    const bodies = [task.canonical_solution, samples.find(({ task_id }) => task_id === task.task_id)?.completion];
    return bodies.flatMap((body) => (body ? { task, body, item: { problem, response: completed(cells, body) } } : []));
  } catch (error) {
    console.log(messageOf(error));
    return [];
  }
});
console.log(`${loaded} of ${tasks.length} tasks load, with ${programs.length} programs`);

const edge = await startLocalEdge();
try {
  const client = new VerkClient({ url: edge.url, retries: 0 });
  await client.health();
  const problem = { env: 'code', entryPoint: 'f', tests: [{ args: [], expected: 0 }] };
  const runaways = RUNAWAYS.map(([body]) => ({ problem, response: `\`\`\`\nfunction f() { ${body} }\n\`\`\`` }));
  let slowest = 0;
  for (const item of runaways) {
    const started = performance.now();
    await client.verify([item]);
    slowest = Math.max(slowest, performance.now() - started);
  }
  console.log(`${runaways.length} runaway programs: the slowest takes ${(slowest / 1000).toFixed(2)} s`);

  const results = await client.verify(programs.map(({ item }) => item));
  const inNode = programs.map(({ task, body }) => {
    const options = { input: task.prompt + body + task.test, cwd: PACKAGE_ROOT, timeout: 2000 };
    return spawnSync(process.execPath, ['--input-type=commonjs'], options).status === 0;
  });
  const differing = results.flatMap((result, at) => ('correct' in result && result.correct === inNode[at] ? [] : at));
  for (const at of differing) {
    console.log(
      programs[at].task.task_id,
      `Node: ${inNode[at]}`,
      JSON.stringify({ ...results[at], extracted: undefined }),
    );
  }
  console.log(`${programs.length - differing.length} verdicts agree; Node passes ${inNode.filter(Boolean).length}`);
} finally {
  await edge.stop();
}

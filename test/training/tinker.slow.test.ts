// Whole runs on a stand-in for a Tinker server, and the settings that both trainers share.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { update } from '../../learner/algorithm/update.js';
import { resolveConfig } from '../../learner/runs/config/settle.js';
import { metricsOf, resultOf, runVerk, settings, startVerk, succeeds, tinyRun } from '../support/cli.js';
import { writeSevens } from '../support/engine-fixtures.js';
import { scratchFolder } from '../support/scratch.js';
import { HOSTED, LUCKY, SKYRL, standIn, tinkerTrainer, writeAdapter } from '../support/tinker.js';

const DATA = writeSevens(200, { solution: '\\boxed{7}' });
const KEY = 'tml-a-secret-key';
const options = { env: { TINKER_API_KEY: KEY } };
const SMALL = {
  ...{ 'model.path': LUCKY, 'data.train': DATA, 'data.test': DATA, 'sampling.maxTokens': 2, 'sampling.temperature': 1 },
  ...{ problemsPerStep: 4, groupSize: 8, 'update.miniBatchProblems': 2, 'update.learningRate': 0.002 },
  ...{ 'eval.problems': 16, 'eval.every': 4, 'checkpoint.every': 2, 'report.live': false },
  ...{ 'warmStart.retrySteps': 2, 'warmStart.batchSize': 4, 'warmStart.groupSize': 8 },
};
const run = ({ url }, folder, steps, more = {}) => [
  ...['train', 'paper/math-k2-tinker', '--out', folder, '--steps', `${steps}`],
  ...settings({ ...SMALL, 'trainer.url': url, estimator: 'al', ...more }),
];
const rowsOf = (folder) => metricsOf(folder).map(({ seconds, phaseSeconds, ...row }) => row);
const savedOf = (server, kind) => [...server.saved.keys()].filter((path) => path.includes(`/${kind}/`));

test('a run learns, and its checkpoints are evaluated, tried and served', async () => {
  const [server, folder] = [await standIn({ ...SKYRL, key: KEY }), scratchFolder()];
  let output = await succeeds(
    run(server, folder, 12, { 'checkpoint.best': true, 'eval.problems': 200, 'update.learningRate': 0.005 }),
    options,
  );
  const evaluations = metricsOf(folder).filter(({ kind }) => kind === 'eval');
  expect(evaluations.at(-1).verAtKInterval[0]).toBeGreaterThan(evaluations[0].verAtKInterval[1]);
  // The reference, the start of RL, and the two last checkpoints, of which the best may be one.
  expect([server.models.size, savedOf(server, 'sampler_weights'), savedOf(server, 'weights').length <= 5]).toEqual([
    0,
    [],
    true,
  ]);

  output += await succeeds(['eval', '--model', folder, '--best', '--out', scratchFolder()], options);
  output += await succeeds(['try', folder], options);
  const served = startVerk(['serve', '--model', folder, '--port', '0'], options);
  onTestFinished(() => void served.child.kill());
  const [, url] = await served.sees(/take (\S+) as/);
  const body = JSON.stringify({
    model: 'math',
    messages: [],
    verk: { problem: { question: 'Q', answer: '7' }, maxAttempts: 8 },
  });
  expect((await (await fetch(`${url}/chat/completions`, { method: 'POST', body })).json()).verk.accepted).toBe(true);
  served.child.kill();
  await served.done;
  expect(server.models.size).toBe(0);
  const files = readdirSync(folder, { recursive: true }).filter((name) => /\.\w+$/.test(name));
  expect([output, ...files.map((name) => readFileSync(join(folder, name), 'latin1'))].join()).not.toContain(KEY);
});

test.each([
  ['in turn', SKYRL, {}],
  ['with overlap', HOSTED, { overlap: true }],
])('%s, neither a restart of the server nor a kill changes a figure', async (_name, habits, more) => {
  const [server, whole, broken] = [await standIn(habits), scratchFolder(), scratchFolder()];
  await succeeds(run(server, whole, 8, more));
  const first = startVerk(run(server, broken, 8, more));
  const stepsDone = () => (existsSync(join(broken, 'metrics.jsonl')) ? metricsOf(broken).at(-1).step : 0);
  const faults = [
    [
      3,
      () =>
        server
          .stop()
          .then(() => sleep(700))
          .then(() => server.start()),
    ],
    [5, () => first.child.kill('SIGKILL')],
  ];
  server.intercept = async (route, _call, normal) => {
    if (route !== 'optim_step' || stepsDone() !== faults[0]?.[0]) return normal();
    void faults.shift()[1]();
    return 'drop';
  };
  expect((await first.done).output).toMatch(/lost its weights[^]*Resuming from step 2/);
  expect(await succeeds(['resume', broken])).toContain('Resuming from step 4');
  expect([rowsOf(broken), server.models.size]).toEqual([rowsOf(whole), 0]);
  if (habits.hosted) expect([...server.finished.values()]).toEqual(['success', 'errored', 'interrupted', 'success']);
});

test.each([
  ['mlp.up_proj', 'In Python: peft.'],
  ['mlp.experts.w1', 'merge it: tinker_cookbook.weights.build_hf_model('],
])('a hosted run with a short context is evaluated, and its export of %s says how to load it', async (module, said) => {
  const adapter = writeAdapter({ [module]: [[1], [2]] });
  const contextLength = 300;
  const server = await standIn({ ...HOSTED, adapter, contextLength });
  let longest = 0;
  server.intercept = (route, call, normal) => {
    if (route === 'asample')
      longest = Math.max(longest, call.prompt.chunks[0].tokens.length + call.sampling_params.max_tokens);
    return normal();
  };
  const folder = scratchFolder();
  const more = { 'sampling.maxTokens': 400, 'warmStart.retrySteps': 0, groupSize: 2, 'eval.problems': 2 };
  await succeeds(run(server, folder, 1, more));
  await succeeds(['eval', '--model', folder, '--out', scratchFolder()]);
  expect(await succeeds(['export', folder])).toContain(said);
  expect([longest, [...server.finished.values()]]).toEqual([contextLength, ['success', 'success', 'success']]);
});

test('overlap samples with weights that are one step old, whether or not the server keeps them apart', async () => {
  const rows = [];
  for (const [habits, overlap] of [
    [{}, false],
    [{}, true],
    [{ sharesWeights: true }, true],
  ]) {
    const folder = scratchFolder();
    await succeeds(run(await standIn(habits), folder, 3, { overlap }));
    rows.push(rowsOf(folder).filter(({ kind }) => kind === 'train'));
  }
  expect(rows[0].map(({ samplerGap }) => samplerGap)).toEqual([0, 0, 0]);
  expect(rows[1].map(({ samplerGap }) => samplerGap > 0.01)).toEqual([false, true, true]);
  expect([rows[1][0], rows[2]]).toEqual([rows[0][0], rows[1]]);
});

test('an update waits for the sampler only after its backward pass', async () => {
  const server = await standIn(SKYRL);
  const trainer = await tinkerTrainer(server);
  await trainer.freezeReference();
  const events = [];
  server.intercept = (route, call, normal) => {
    if (route === 'optim_step' || (route === 'forward_backward' && !call.forwardOnly)) events.push(route);
    return normal();
  };
  const settings = { ...resolveConfig({ env: { name: 'guess' } }).update, temperature: 1 };
  const beforeOptimStep = async () => void events.push('wait');
  await update(trainer, [[{ tokens: [1, 2], scored: [1], advantages: [1] }]], { ...settings, beforeOptimStep });
  expect(events).toEqual(['forward_backward', 'wait', 'optim_step']);
});

test('a sweep shares its warm start', async () => {
  // Only the first step of a warm start has this rate, so the server can count warm starts.
  const rate = 0.00123;
  const server = await standIn({ mostModels: 8 });
  const out = scratchFolder();
  let warmStarts = 0;
  server.intercept = (route, call, normal) => {
    if (route === 'optim_step' && call.adam_params.learning_rate === rate) warmStarts++;
    return normal();
  };
  const flags = settings({ ...SMALL, 'trainer.url': server.url, 'warmStart.learningRate': rate });
  const sweep = ['--out', out, '--estimators', 'tl,cal', '--seeds', '1', '--steps', '2'];
  await succeeds(['compare', 'paper/math-k2-tinker', ...sweep, ...flags]);
  expect(warmStarts).toBe(1);
  expect(readFileSync(join(out, 'report.html'), 'utf8')).toContain('cal');
});

test('a server that is not there is named at once, and the run leaves nothing behind', async () => {
  const [server, folder] = [await standIn(), scratchFolder()];
  await server.stop();
  const { code, output } = await runVerk(run(server, folder, 1));
  expect([code, output, readdirSync(folder)]).toEqual([
    1,
    expect.stringContaining('start it, or correct trainer.url'),
    [],
  ]);
});

test("verk's own learner resumes an overlapped run exactly", async () => {
  const [whole, parts] = [scratchFolder(), scratchFolder()];
  await succeeds(tinyRun(whole, 8, { overlap: true }));
  await succeeds(tinyRun(parts, 4, { overlap: true }));
  await succeeds(['resume', parts, '--steps', '8']);
  expect(resultOf(parts)).toEqual(resultOf(whole));
});

test("verk's own learner follows a schedule, and keeps the best evaluation's weights", async () => {
  const folder = scratchFolder();
  // A rate that wrecks the policy, so that the last evaluation is not the best.
  const more = {
    'checkpoint.best': true,
    'eval.every': 1,
    stopOnCollapse: false,
    'update.learningRate': 1,
    'update.schedule': 'linear',
    'update.warmupSteps': 2,
  };
  await succeeds(tinyRun(folder, 6, more));
  const rows = metricsOf(folder);
  expect(rows.flatMap((row) => row.learningRate ?? [])).toEqual([0.5, 1, 1, 0.75, 0.5, 0.25]);
  const evaluations = rows.filter(({ kind }) => kind === 'eval');
  const { step } = evaluations.find(({ verAtK }) => evaluations.every((other) => other.verAtK <= verAtK));
  expect(step).toBeLessThan(5);
  expect(await succeeds(['export', folder, '--best'])).toContain(`of step ${step} `);
  expect(await succeeds(['eval', '--model', folder, '--best', '--out', scratchFolder()])).toContain(`at step ${step} `);
});

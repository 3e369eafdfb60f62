import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'smol-toml';
import { expect, onTestFinished, test } from 'vitest';
import { configSchema } from '../../learner/runs/config/schema.js';
import { evaluate } from '../../learner/eval/run-evaluation.js';
import { measure } from '../../learner/eval/measure.js';
import { summarise } from '../../learner/eval/summary.js';
import { VersionedSampler } from '../../learner/samplers/versioned-sampler.js';
import { openTransport } from '../../learner/transport/open-transport.js';
import { readLines, verk, writeLuckyModel, writeSevens } from '../support/engine-fixtures.js';
import { scratchFolder } from '../support/scratch.js';

const QUIET = { note() {}, progress() {} };

async function trainRun(config) {
  const folder = scratchFolder();
  writeFileSync(
    join(folder, 'config.toml'),
    stringify({ backend: 'wasm', steps: 1, groupSize: 8, problemsPerStep: 2, ...config }),
  );
  const { code, output } = await verk(['train', join(folder, 'config.toml'), '--out', join(folder, 'run')]);
  expect(code, output).toBe(0);
  return join(folder, 'run');
}

test("pass@K's samples all face their trajectory's trap", async () => {
  const ROUTES = [
    [24, 25, 27, 29],
    [24, 26, 28, 29],
  ];
  let route;
  const sampler = new VersionedSampler(async (requests) =>
    requests.map((request) => ({ tokens: ROUTES[route(request)], finishReason: 'stop' })),
  );
  const transport = await openTransport({ edge: configSchema.shape.edge.parse({}) }, QUIET);
  onTestFinished(() => transport.close());
  const problems = Array(400).fill({ env: 'markov', hubs: 5, statesPerHub: 6, start: 23, trap: 27 });
  const settings = { maxAttempts: 2, samples: 2, sampling: { maxTokens: 30 }, prompts: {} };
  const figures = async (policy) => {
    route = policy;
    const how = { seeds: { retries: 1, fresh: 2 }, readsText: false };
    const { verAtK, passAtK, difference } = summarise(
      (await measure({ transport, sampler }, { offset: 0, problems }, settings, how)).results,
      2,
    );
    return [verAtK.value, passAtK.value, difference.value];
  };
  // Within 0.05 is about three standard errors of 800 trajectories; the seed is fixed.
  const near = (value) => expect.closeTo(value, 1);
  // Against a trap drawn anew for each sample, one fixed route would pass 0.75 of the time.
  expect(await figures(() => 0)).toEqual([near(0.5), near(0.5), 0]);
  expect(await figures(({ seed }) => seed % 2)).toEqual([near(0.75), near(0.75), near(0)]);
  expect(await figures(({ history }) => history.length)).toEqual([1, near(0.5), near(0.5)]);
});

test('a run from scratch needs no other flag, and batching changes no sample', async () => {
  const model = await trainRun({
    env: { name: 'markov', hubs: 2, statesPerHub: 4, trap: true },
    maxAttempts: 3,
    warmStart: { steps: 15, batchSize: 16 },
    eval: { problems: 12 },
  });
  const [first, second] = [scratchFolder(), scratchFolder()];
  const { code, output } = await verk(['eval', '--model', model, '--out', first]);
  expect(code, output).toBe(0);
  expect(output).toMatch(/at step 1 on 12 markov problems[^]*Ver@3/);
  const lines = readLines(first, 'trajectories.jsonl');
  expect(lines[0]).toMatchObject({ problem: { hubs: 2, trap: expect.any(Number) }, messages: [] });
  expect(JSON.parse(lines[0].attempts[0].text)[0]).toEqual(expect.any(Number));
  await evaluate({ model, out: second, concurrency: 5 }, QUIET);
  expect(readLines(second, 'results.jsonl')).toEqual(readLines(first, 'results.jsonl'));
});

test('a LoRA run and its exported adapter give the same attempts, and their base model gives others', async () => {
  const [base, data, adapter] = [writeLuckyModel(), writeSevens(6), scratchFolder()];
  const run = await trainRun({
    env: { name: 'math' },
    data: { train: data, test: data },
    prompts: { user: '{problem}', feedback: 'No.' },
    model: { path: base },
    lora: { rank: 2 },
    sampling: { maxTokens: 3 },
    update: { learningRate: 0.05 },
  });
  expect(await verk(['export', run, '--out', adapter])).toMatchObject({ code: 0 });
  const flags = { env: 'math', data, maxTokens: 3, prompt: '{problem}', feedback: 'No.' };
  const attempts = async (options, out = scratchFolder()) => {
    await evaluate({ ...options, backend: 'wasm', out }, QUIET);
    return readLines(out, 'trajectories.jsonl');
  };
  const used = scratchFolder();
  const ofRun = await attempts({ model: run }, used);
  expect(ofRun).toHaveLength(6);
  expect(await attempts({ ...flags, model: adapter })).toEqual(ofRun);
  expect(await attempts({ ...flags, model: base })).not.toEqual(ofRun);
  await expect(attempts({ ...flags, model: base }, used)).rejects.toThrow('model.weights was');

  const path = join(adapter, 'adapter_config.json');
  writeFileSync(path, JSON.stringify({ ...JSON.parse(readFileSync(path, 'utf8')), use_rslora: true }));
  await expect(attempts({ ...flags, model: adapter })).rejects.toThrow('use_rslora: is not supported');
});

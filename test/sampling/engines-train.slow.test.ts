import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'smol-toml';
import { expect, test } from 'vitest';
import { useTestBackend } from '../support/backend.js';
import { readLines, verk, writeLuckyModel, writeSevens } from '../support/engine-fixtures.js';
import { asksForSample, ENGINES, startEngine } from '../support/engine-server.js';
import { scratchFolder } from '../support/scratch.js';

useTestBackend();

const MODEL = writeLuckyModel();
const DATA = writeSevens(4);

async function train(engine, url, more = {}) {
  const folder = scratchFolder();
  const config = {
    steps: 3,
    backend: 'wasm',
    groupSize: 6,
    problemsPerStep: 2,
    env: { name: 'math' },
    data: { train: DATA, test: DATA },
    prompts: { user: '{problem}', feedback: 'No.' },
    model: { path: MODEL },
    lora: { rank: 4 },
    sampling: { maxTokens: 3, temperature: engine === 'vllm' ? 1 : 1.2 },
    sampler: { engine, url },
    update: { learningRate: 0.02 },
    eval: { problems: 1 },
    ...more,
  };
  writeFileSync(join(folder, 'config.toml'), stringify(config));
  const run = join(folder, 'run');
  const { code, output } = await verk(['train', join(folder, 'config.toml'), '--out', run], {
    VERK_ENGINE_API_KEY: 'secret',
  });
  expect(code, output).toBe(0);
  expect(existsSync(join(run, 'adapters'))).toBe(false);
  return readLines(run, 'metrics.jsonl').filter(({ kind }) => kind === 'train');
}

test.each(ENGINES)(
  'verk train through %s samples from the weights that it trains, across a restart',
  async (engine) => {
    const server = await startEngine(engine, MODEL);
    server.engine.key = 'secret';
    server.intercept = (call, normal) => {
      if (server.calls.length === 30) server.engine.adapters.clear();
      return normal(call);
    };
    const rows = await train(engine, server.url);
    expect(server.calls.length).toBeGreaterThan(40);
    // The KL to the base model shows that the adapter has moved.
    expect(rows.at(-1).kl).toBeGreaterThan(1e-3);
    expect(rows.map(({ samplerGap }) => samplerGap !== null && samplerGap < 1e-4)).toEqual([true, true, true]);
    expect(server.engine.adapters.size).toBe(0);
  },
);

test('the warm start samples its failures from the engine, and al values them with the learner', async () => {
  const server = await startEngine('vllm', MODEL);
  const rows = await train('vllm', server.url, {
    estimator: 'al',
    groupSize: 12,
    warmStart: { retrySteps: 3, batchSize: 4, groupSize: 24, learningRate: 0.01 },
  });
  const published = server.calls.filter(({ path }) => path === '/v1/load_lora_adapter');
  // The untrained model, three steps of the warm start, and then step 0 and three steps of RL.
  expect(published.map(({ body }) => /-v(\d+)-/.exec(body.lora_name)[1]).join('')).toBe('01230123');
  expect(rows.map(({ samplerGap }) => samplerGap !== null && samplerGap < 1e-4)).toEqual([true, true, true]);
  expect(rows.some(({ valueExplained }) => valueExplained)).toBe(true);
});

test('an engine that ignores the adapter stops the run', async () => {
  const server = await startEngine('sglang', MODEL);
  server.intercept = (call, normal) =>
    normal(asksForSample(call) ? { ...call, body: { ...call.body, lora_path: undefined } } : call);
  await expect(train('sglang', server.url)).rejects.toThrow('SGLang serves another model than model.path, or ignores');
});

// From a run to a served loop, by each of the ways that the manual gives.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import OpenAI from 'openai';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { range } from '../../shared/arrays.js';
import { sum } from '../../shared/statistics.js';
import { settings, startVerk, succeeds, tinyRun } from '../support/cli.js';
import { readLines, writeLuckyModel } from '../support/engine-fixtures.js';
import { scratchFolder } from '../support/scratch.js';

const cwd = scratchFolder();
const MODEL = writeLuckyModel();
const TASK = `export default {
  generate: (rng) => ({ n: rng.int(1000) }),
  prompt: ({ n }) => 'Number ' + n,
  verify: ({ n }, response) => ({ correct: response.length % 3 === n % 3, detail: 'it has ' + response.length }),
};`;
const CONFIG = `steps = 1
maxAttempts = 4
history = "last"
problemsPerStep = 2
groupSize = 4
backend = "wasm"
env.name = "./length.ts"
model.path = ${JSON.stringify(MODEL)}
lora.rank = 2
sampling.maxTokens = 3
eval.problems = 2
prompts = { system = "Be odd.", feedback = "No, {detail}." }`;

async function start(args, env) {
  const server = startVerk([...args, '--port', '0'], { cwd, env });
  onTestFinished(() => void server.child.kill());
  const [, url] = await server.sees(/ on (http\S+)/);
  return { url, client: new OpenAI({ baseURL: `${url}/v1`, apiKey: 'token', maxRetries: 0 }) };
}

let evaluated;
beforeAll(async () => {
  writeFileSync(join(cwd, 'length.ts'), TASK);
  writeFileSync(join(cwd, 'verk.toml'), CONFIG);
  await succeeds(['train', 'verk.toml', '--out', 'run'], { cwd });
  await succeeds(['eval', '--model', 'run', '--problems', '12', '--temperature', '0', '--out', 'eval'], { cwd });
  evaluated = readLines(join(cwd, 'eval'), 'trajectories.jsonl');
});

const playAll = (client) =>
  Promise.all(
    evaluated.map(({ problem }) =>
      client.chat.completions.create({ model: 'length', messages: [], temperature: 0, verk: { problem } }),
    ),
  );

test('a served run makes the very attempts that `verk eval` made', async () => {
  const replies = await playAll((await start(['serve', '--model', 'run'])).client);
  expect(replies.map(({ verk }) => verk.attempts.map(({ content }) => content))).toEqual(
    evaluated.map(({ attempts }) => attempts.map(({ text }) => text)),
  );
  expect(replies.map(({ verk }) => verk.accepted)).toEqual(evaluated.map(({ attempts }) => attempts.at(-1).correct));
  const { promptTokensPerSolved } = JSON.parse(readFileSync(join(cwd, 'eval/summary.json'), 'utf8'));
  expect(promptTokensPerSolved).toBe(
    sum(replies.map(({ usage }) => usage.prompt_tokens)) / replies.filter(({ verk }) => verk.accepted).length,
  );
  const failed = replies.find(({ verk }) => !verk.accepted);
  expect(failed.verk.attempts).toEqual(
    Array(4).fill({
      content: expect.any(String),
      feedback: expect.stringMatching(/^No, it has/),
      finish_reason: 'length',
    }),
  );
  expect(failed.usage).toMatchObject({
    completion_tokens: 12,
    prompt_tokens: expect.toSatisfy((count) => count > 100),
  });
});

test("an export's serving.json and `verk sampler` as the upstream serve the same first attempts", async () => {
  await succeeds(['export', 'run', '--out', 'export'], { cwd });
  const serving = join(cwd, 'export/serving.json');
  expect(JSON.parse(readFileSync(serving, 'utf8'))).toMatchObject({
    maxAttempts: 4,
    history: 'last',
    opensReasoning: false,
  });
  const sampler = await start(['learner', 'run'], { VERK_LEARNER_TOKEN: 'token' });
  const flags = ['--env', 'length.ts', '--upstream', sampler.url, '--serving', serving];
  const replies = await playAll((await start(['serve', ...flags], { OPENAI_API_KEY: 'token' })).client);
  expect(replies.map(({ verk }) => verk.attempts[0].content)).toEqual(
    evaluated.map(({ attempts }) => attempts[0].text),
  );
  expect(Math.max(...replies.map(({ verk }) => verk.attempts.length))).toBe(4);
});

test("a model's folder answers plain chats, and what it cannot do is refused by name", async () => {
  const { client } = await start(['serve', '--model', MODEL, '--backend', 'wasm']);
  const ask = (more) =>
    client.chat.completions.create({
      model: 'any',
      messages: [{ role: 'user', content: 'Hi' }],
      max_tokens: 8,
      ...more,
    });
  const textOf = async (more) => (await ask(more)).choices[0].message.content;
  const [first, again, other] = await Promise.all([1, 1, 2].map((seed) => textOf({ seed })));
  expect([again === first, other === first]).toEqual([true, false]);
  expect(await textOf({ seed: 1, stop: first.slice(2) })).toBe(first.slice(0, first.indexOf(first.slice(2))));
  expect((await ask({ response_format: { type: 'json_object' } })).verk).toMatchObject({
    accepted: false,
    attempts: { length: 3 },
  });
  await expect(ask({ logprobs: true })).rejects.toMatchObject({
    status: 400,
    message: expect.stringContaining('logprobs'),
  });
  await expect(ask({ messages: [{ role: 'user', content: 'x'.repeat(5000) }] })).rejects.toMatchObject({
    code: 'context_length_exceeded',
  });
});

test('a model from scratch, which knows no words, is served too', async () => {
  await succeeds([...tinyRun('chain', 1), ...settings({ maxAttempts: 2 })], { cwd });
  const { client } = await start(['serve', '--model', 'chain']);
  const problem = { hubs: 2, statesPerHub: 4, start: 0 };
  const replies = await Promise.all(
    range(16).map((seed) => client.chat.completions.create({ model: 'markov', messages: [], seed, verk: { problem } })),
  );
  expect(replies.find(({ verk }) => verk.accepted).choices[0].message.content).toMatch(/^(\d )+7$/);
});

test('a toy that reads bytes refuses a prompt beyond its context', async () => {
  writeFileSync(
    join(cwd, 'toy.toml'),
    CONFIG.replace(/^model\.path.*\nlora.*$/m, 'model.bytes = true\nwarmStart.steps = 0'),
  );
  await succeeds(['train', 'toy.toml', '--out', 'toy'], { cwd });
  const { client } = await start(['serve', '--model', 'toy']);
  const ask = (length) =>
    client.chat.completions.create({ model: 'any', messages: [{ role: 'user', content: 'x'.repeat(length) }] });
  expect((await ask(100)).usage.prompt_tokens).toBe(101);
  for (const length of [5000, 10_000_000])
    await expect(ask(length)).rejects.toMatchObject({ code: 'context_length_exceeded' });
});

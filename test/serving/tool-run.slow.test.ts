// A model whose template has no tools learns to call one, and is then evaluated, served and exported.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import OpenAI from 'openai';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { range } from '../../shared/arrays.js';
import { startVerk, succeeds } from '../support/cli.js';
import { readLines } from '../support/engine-fixtures.js';
import { scratchFolder } from '../support/scratch.js';
import { TINY_TOKENS, writeTinyChatModel } from '../support/stand-ins/tiny-chat-model.js';

const cwd = scratchFolder();
const WAYS = ['card', 'bank'];
const parameters = { type: 'object', properties: { to: { enum: WAYS } }, required: ['to'] };
const tools = [{ type: 'function', function: { name: 'pay', parameters } }];
const questionOf = (order) => [{ role: 'user', content: `${order}` }];

const CHECK = `export default {
  liveCheck({ messages }, _response, { calls }) {
    const way = messages[0].content % 2 ? 'bank' : 'card';
    return { accepted: calls.length === 1 && calls[0].arguments.to === way, feedback: 'Use ' + way };
  },
};`;
const CONFIG = `steps = 1
problemsPerStep = 2
groupSize = 4
backend = "wasm"
env.name = "./pay.ts"
data = { train = "train.jsonl", test = "test.jsonl" }
model.path = "./model"
warmStart = { steps = 12, retrySteps = 3, batchSize = 4, groupSize = 1, learningRate = 0.03 }
sampling.maxTokens = 3
eval = { problems = 2, untrained = false }`;

/** Each call is one token, so that a few steps teach it. */
function writeModel() {
  const path = join(writeTinyChatModel(join(cwd, 'model'), { config: { layers: 1 } }), 'tokenizer.json');
  const tokenizer = JSON.parse(readFileSync(path, 'utf8'));
  for (const [at, way] of WAYS.entries()) {
    const content = `<tool_call>{"name": "pay", "arguments": {"to": "${way}"}}</tool_call>`;
    tokenizer.added_tokens.push({ ...tokenizer.added_tokens.at(-1), id: TINY_TOKENS.endThink + 1 + at, content });
  }
  writeFileSync(path, JSON.stringify(tokenizer));
}

function rowOf(order) {
  const called = { name: 'pay', arguments: JSON.stringify({ to: WAYS[order % 2] }) };
  const gold = { role: 'assistant', content: null, tool_calls: [{ id: 'a', type: 'function', function: called }] };
  return `${JSON.stringify({ messages: [...questionOf(order), gold], tools })}\n`;
}

async function start(args) {
  const server = startVerk([...args, '--port', '0'], { cwd, env: { VERK_LEARNER_TOKEN: 'token' } });
  onTestFinished(() => void server.child.kill());
  const [, url] = await server.sees(/ on (http\S+)/);
  const client = new OpenAI({ baseURL: `${url}/v1`, apiKey: 'token', maxRetries: 0 });
  const ask = ({ problem: { messages } }) =>
    client.chat.completions.create({ model: 'any', messages, tools, temperature: 0, max_tokens: 3 });
  return { server, replies: await Promise.all(evaluated.map(ask)) };
}

const callsIn = (message) => message.tool_calls.map((call) => call.function);
const callsOf = ({ choices }) => callsIn(choices[0].message);

let outputs;
let evaluated;
beforeAll(async () => {
  writeModel();
  const rows = range(26).map(rowOf);
  const files = { 'train.jsonl': rows.slice(6).join(''), 'test.jsonl': rows.slice(0, 6).join('') };
  for (const [name, text] of Object.entries({ ...files, 'pay.ts': CHECK, 'verk.toml': CONFIG }))
    writeFileSync(join(cwd, name), text);
  outputs = [
    await succeeds(['train', 'verk.toml', '--out', 'run'], { cwd }),
    await succeeds(['eval', '--model', 'run', '--problems', '6', '--temperature', '0', '--out', 'eval'], { cwd }),
  ];
  evaluated = readLines(join(cwd, 'eval'), 'trajectories.jsonl');
});

test('the run and its evaluation each name the form once, and retries are taught', () => {
  for (const output of outputs) expect(output.match(/Tool calls are in verk's compact form/g)).toHaveLength(1);
  expect(outputs[0]).toMatch(/Right answers taught: \d\d from the task.* [1-9]\d* followed a failure/);
});

test('served, the run makes the very calls of its evaluation', async () => {
  const { replies } = await start(['serve', '--model', 'run']);
  expect(replies.map(callsOf)).toEqual(evaluated.map(({ attempts }) => callsIn(attempts.at(-1))));
  const outcomes = evaluated.map(({ attempts }) => [attempts.at(-1).correct, attempts.length]);
  expect(replies.map(({ verk }) => [verk.accepted, verk.attempts.length])).toEqual(outcomes);
  expect(outcomes).toEqual(
    expect.arrayContaining([
      [true, 1],
      [expect.any(Boolean), 2],
    ]),
  );
});

test('its export carries the compact form, and makes the same first calls', async () => {
  await succeeds(['export', 'run', '--out', 'export'], { cwd });
  const { server, replies } = await start(['sampler', 'export', '--backend', 'wasm']);
  expect(replies.map(callsOf)).toEqual(evaluated.map(({ attempts }) => callsIn(attempts[0])));
  expect((await server.sees(/compact form, (\w+)/))[1]).toBe('as');
});

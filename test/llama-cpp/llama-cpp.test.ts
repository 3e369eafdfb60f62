// llama.cpp's own server with Granite 4.0 350M, behind `verk serve --check`. CONTRIBUTING.md says how to install both.
import { spawn } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { networkInterfaces } from 'node:os';
import { join } from 'node:path';
import { text as textOf } from 'node:stream/consumers';
import Anthropic from '@anthropic-ai/sdk';
import OpenAI from 'openai';
import { afterAll, beforeAll, beforeEach, expect, test, vi } from 'vitest';
import { close, listen } from '../../learner/base/listen.js';
import { startVerk } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';

const LLAMA = 'http://127.0.0.1:8080';
const CHECK = `export default {
  liveCheck: (_request, _response, { calls }) =>
    calls.every((call) => call.arguments.order === 'A71') || {
      accepted: false,
      feedback: 'Error: the order is A71, not A17. Call refund again with order A71.',
    },
};`;
const parameters = { type: 'object', properties: { order: { type: 'string' } }, required: ['order'] };
const REFUND = { name: 'refund', description: 'Refunds an order.' };
const TOOLS = [{ type: 'function', function: { ...REFUND, parameters } }];
const user = (content) => ({ role: 'user', content });
const ASKED = { model: 'granite', temperature: 0 };
/** The model may answer in words once before it mends its call, which llama.cpp allows even if a call is required. */
const acceptedAfter = (words) => ({
  accepted: true,
  attempts: expect.arrayContaining([expect.objectContaining({ feedback: expect.stringContaining(words) })]),
});
const MENDED = acceptedAfter('not A17');
const WITH_RESULT = [
  user('Refund order A17.'),
  { tool_calls: [{ function: { arguments: expect.stringContaining('A71') } }] },
  { role: 'tool', content: 'Refunded 12 euros.' },
];

/** It keeps what passes between verk and the server, and `spoil` may change the next reply. */
let exchanges, spoil;
const tap = createServer(async (request, response) => {
  const body = (await textOf(request)) || undefined;
  // The server may close a kept connection just as `fetch` sends on it.
  const reply = await fetch(LLAMA + request.url, { method: request.method, body, headers: { connection: 'close' } });
  const text = await reply.text();
  exchanges.push({ request: JSON.parse(body ?? '{}'), status: reply.status, text });
  response.writeHead(reply.status, { 'content-type': reply.headers.get('content-type') }).end(spoil?.(text) ?? text);
  spoil = undefined;
});
beforeEach(() => void (exchanges = []));

let llama, openai, anthropic;
beforeAll(async () => {
  expect(Object.keys(networkInterfaces())).toEqual(['lo']);
  const folder = process.env.VERK_LLAMA_CPP;
  const flags = '--jinja --offline --host 127.0.0.1 --port 8080 --ctx-size 2048 --parallel 1 --threads 1';
  llama = spawn(join(folder, 'bin/llama-server'), ['--model', join(folder, 'granite.gguf'), ...flags.split(' ')], {
    stdio: 'ignore',
  });
  const check = join(scratchFolder(), 'orders.ts');
  writeFileSync(check, CHECK);
  const upstream = `http://127.0.0.1:${await listen(tap, 0, '127.0.0.1')}/v1`;
  const [, baseURL] = await startVerk(['serve', '--upstream', upstream, '--check', check, '--port', '0']).sees(
    /take (\S+) as/,
  );
  openai = new OpenAI({ baseURL, apiKey: 'unused', maxRetries: 0 });
  anthropic = new Anthropic({ baseURL: new URL(baseURL).origin, apiKey: 'unused', maxRetries: 0 });
  await vi.waitFor(async () => expect((await fetch(`${LLAMA}/health`)).ok).toBe(true), {
    timeout: 120_000,
    interval: 500,
  });
});
afterAll(() => Promise.all([llama?.kill('SIGKILL'), close(tap), tap.closeAllConnections()]));

const chat = (content, more = {}) =>
  openai.chat.completions.create({ ...ASKED, max_tokens: 32, messages: [user(content)], tools: TOOLS, ...more });

test('chat completions: a call that the server streams in pieces is mended by the rule', async () => {
  const { choices, verk } = await chat('Refund order A17.', { tool_choice: 'required' });
  expect(verk).toMatchObject(MENDED);
  expect(JSON.parse(choices[0].message.tool_calls[0].function.arguments)).toEqual({ order: 'A71' });
  expect(exchanges[0].text.match(/"arguments":/g).length).toBeGreaterThan(2);
  expect(exchanges[1].request.messages.map(({ role }) => role)).toEqual(['user', 'assistant', 'tool']);
});

test('left to choose, this untrained model answers the feedback in words, which ends the loop', async () => {
  expect((await chat('Refund order A17.')).verk).toMatchObject({ accepted: false, reason: 'no_call' });
});

test('responses: the same, streamed, and then the answer to its result', async () => {
  const input = [user('Refund order A17.')];
  const request = { ...ASKED, max_output_tokens: 32, input, tools: [{ type: 'function', ...REFUND, parameters }] };
  const { output, verk } = await openai.responses.stream({ ...request, tool_choice: 'required' }).finalResponse();
  expect(verk).toMatchObject(MENDED);
  const [{ id, call_id }] = output;
  input.push({ type: 'item_reference', id }, { type: 'function_call_output', call_id, output: 'Refunded 12 euros.' });
  expect(await openai.responses.create(request)).toMatchObject({ output_text: expect.stringContaining('refunded') });
  expect(exchanges.at(-1).request.messages).toMatchObject(WITH_RESULT);
});

test('messages: the same, streamed, and then the answer to its result', async () => {
  const messages = [user('Refund order A17.')];
  const request = { ...ASKED, max_tokens: 32, messages, tools: [{ ...REFUND, input_schema: parameters }] };
  const reply = await anthropic.messages.stream({ ...request, tool_choice: { type: 'any' } }).finalMessage();
  expect(reply).toMatchObject({ stop_reason: 'tool_use', content: [{ input: { order: 'A71' } }], verk: MENDED });
  const result = { type: 'tool_result', tool_use_id: reply.content[0].id, content: 'Refunded 12 euros.' };
  messages.push({ role: 'assistant', content: reply.content }, user([result]));
  expect(await anthropic.messages.create(request)).toMatchObject({
    content: [{ text: expect.stringContaining('refunded') }],
  });
  expect(exchanges.at(-1).request.messages).toMatchObject(WITH_RESULT);
});

test('a retry follows broken arguments, although the server refuses a history that holds them', async () => {
  const broken = { id: 'c1', type: 'function', function: { name: 'refund', arguments: '{"order": ' } };
  const messages = [
    user('Refund.'),
    { role: 'assistant', tool_calls: [broken] },
    { role: 'tool', tool_call_id: 'c1', content: 'No.' },
  ];
  const body = JSON.stringify({ messages, tools: TOOLS, max_tokens: 1 });
  const refusal = await fetch(`${LLAMA}/v1/chat/completions`, { method: 'POST', body });
  expect([refusal.status, await refusal.text()]).toEqual([500, expect.stringContaining('tool call arguments')]);

  // The server's grammar lets no broken JSON through whole, so the opening brace is taken out on the way.
  spoil = (text) => text.replace('"arguments":"{', '"arguments":"');
  const { verk } = await chat('Refund order A71.', { tool_choice: 'required' });
  expect(exchanges.map(({ status }) => status)).toEqual(verk.attempts.map(() => 200));
  expect(verk).toMatchObject(acceptedAfter('not a JSON object'));
});

test('a retry follows a call that is cut off', async () => {
  const { verk } = await chat('Refund order A71.', { max_tokens: 14, verk: { maxAttempts: 2 } });
  expect(exchanges.map(({ status }) => status)).toEqual([200, 200]);
  expect(verk).toMatchObject({ accepted: false, attempts: [{ finish_reason: 'length', tool_calls: [{}] }, {}] });
});

import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { openEndpoint } from '../../learner/samplers/endpoint.js';
import { range } from '../../shared/arrays.js';
import { chatReply, NO_ROUTE, serve, serveChat } from '../support/engine-http.js';

const SAMPLING = { temperature: 0.7, topP: 0.9, topK: 0, maxTokens: 32 };
const user = (content) => ({ role: 'user', content });
const refusal = (status, message) => ({ status, body: { error: { message } } });
const choice = (fields) => ({ body: { choices: [fields] } });

async function ask(url, { count = 1, history = [], sampling = SAMPLING, ...settings } = {}) {
  const all = { url, concurrency: 3, timeoutSeconds: 60, retries: 2, retryDelayMs: 1, note() {}, ...settings };
  const prompt = { messages: [user('Q')] };
  const requests = range(count).map((n) => ({ prompt, seed: 2 ** 52 + n, history }));
  return (await openEndpoint(all)).sampler.sample(requests, sampling);
}

test("a request has the history as text, OpenAI's own fields, a 31-bit seed and the key", async () => {
  const server = await serveChat(() => chatReply('A2'));
  const history = [{ tokens: [], response: 'A1', feedback: { messages: [user('No.')] } }];
  expect(await ask(server.url, { history, key: 'secret' })).toEqual([
    { response: 'A2', tokens: [], finishReason: 'stop' },
  ]);
  const messages = [user('Q'), { role: 'assistant', content: 'A1' }, user('No.')];
  expect(server.calls.at(-1)).toEqual({
    path: '/v1/chat/completions',
    authorization: 'Bearer secret',
    body: { model: 'only', messages, temperature: 0.7, top_p: 0.9, max_tokens: 32, seed: 0, stream: false },
  });
});

test.each([
  ['', '/v1'],
  ['/v1/', '/v1'],
  ['/v1/chat/completions', '/v1'],
  ['/v1beta/openai', '/v1beta/openai'],
])('the URL %j finds an API at %s that lists no models', async (given, root) => {
  const server = await serve(({ path }) => (path === `${root}/chat/completions` ? chatReply('A') : NO_ROUTE));
  expect(await ask(server.url + given)).toMatchObject([{ response: 'A' }]);
});

test('of several models, one has to be named', async () => {
  const server = await serve(({ body }) =>
    body.model ? chatReply(body.model) : { body: { data: [{ id: 'a' }, { id: 'b' }] } },
  );
  await expect(ask(server.url)).rejects.toThrow(/--model-name.*a, b/);
  expect(await ask(server.url, { modelName: 'b' })).toMatchObject([{ response: 'b' }]);
});

test.each([
  [chatReply('A', 'stop', { reasoning_content: '\\boxed{7}' }), { response: 'A' }],
  [chatReply(null, 'length', { reasoning_content: '\\boxed{7}' }), { response: '', finishReason: 'length' }],
  [
    chatReply([
      { type: 'thinking', text: 'hm' },
      { type: 'text', text: 'A' },
    ]),
    { response: 'A' },
  ],
  [chatReply(null, 'content_filter'), { error: { code: 'filtered' } }],
  [chatReply('half', 'abort'), { error: { code: 'server_failed' } }],
  [chatReply('half', 'insufficient_system_resource'), { error: { code: 'server_failed' } }],
  [chatReply('half', 'a_word_that_no_server_has_yet'), { error: { code: 'server_failed' } }],
  [chatReply(null, null), { error: { code: 'server_failed' } }],
  [
    choice({ message: { content: 'half' }, finish_reason: 'stop', error: { code: 502 } }),
    { error: { code: 'server_failed' } },
  ],
  [chatReply('A', null), { response: 'A', finishReason: 'stop' }],
  [chatReply('A', 'eos'), { response: 'A', finishReason: 'stop' }],
  [chatReply('A', 'MAX_TOKENS'), { finishReason: 'length' }],
  [choice({ finish_reason: 'length' }), { response: '', finishReason: 'length' }],
  ...['SAFETY', 'RECITATION', 'PROHIBITED_CONTENT', 'content_filter: OTHER'].map((finish_reason) => [
    choice({ finish_reason }),
    { error: { code: 'filtered' } },
  ]),
  ...[
    'exceed context limit: 9 > 8',
    'exceeds the maximum allowed length',
    'exceeds the maximum number of tokens allowed',
  ].map((message) => [refusal(400, message), { error: { code: 'context_too_long' } }]),
  [{ body: { choices: [] } }, { error: { code: 'server_failed' } }],
  [refusal(400, "This model's maximum context length is 8 tokens"), { error: { code: 'context_too_long' } }],
])('reply %#', async (reply, completion) => {
  expect(await ask((await serveChat(() => reply)).url)).toMatchObject([completion]);
});

test('a refused seed or max_tokens is worked round once; a refused top_k is never dropped', async () => {
  const server = await serveChat(({ body }) => {
    if ('max_tokens' in body) return refusal(400, "Use 'max_completion_tokens' instead.");
    return 'seed' in body || 'top_k' in body ? refusal(422, 'Extra inputs are not permitted') : chatReply('A');
  });
  const notes = [];
  expect(await ask(server.url, { count: 3, concurrency: 1, note: (note) => notes.push(note) })).toMatchObject(
    Array(3).fill({ response: 'A' }),
  );
  expect(server.calls.at(-1).body.max_completion_tokens).toBe(32);
  expect([server.calls.length, notes]).toEqual([1 + 2 + 3, [expect.stringContaining('refuses `seed`')]]);
  await expect(ask(server.url, { count: 9, sampling: { ...SAMPLING, topK: 5 } })).rejects.toThrow('Extra inputs');
});

test('passing faults are retried, order is kept and concurrency is bounded', async () => {
  const faults = [
    'hang',
    'drop',
    refusal(503, 'busy'),
    { ...refusal(429, 'slow down'), headers: { 'retry-after': '0.05' } },
  ];
  const server = await serveChat(
    ({ body }) => faults.pop() ?? sleep(20 - body.seed).then(() => chatReply(`${body.seed}`)),
  );
  const completions = await ask(server.url, { count: 12, timeoutSeconds: 1, retries: 6 });
  expect(completions.map(({ response }) => response)).toEqual(range(12).map(String));
  expect(server.mostInFlight).toBeLessThanOrEqual(3);
});

test.each([
  [refusal(401, 'no key'), 'OPENAI_API_KEY'],
  [refusal(404, 'no such model'), '--model-name'],
  [refusal(429, 'quota'), '--concurrency'],
  [refusal(500, 'out of memory'), 'out of memory'],
  ['drop', 'cannot reach'],
])('%j on every request stops the evaluation', async (reply, message) => {
  await expect(ask((await serveChat(() => reply)).url, { count: 20 })).rejects.toThrow(message);
});

test.each([
  [{ status: 400, body: { error: { code: 'content_filter', message: 'no' } } }, { error: { code: 'filtered' } }],
  [refusal(403, 'This model requires moderation. Your input was flagged'), { error: { code: 'filtered' } }],
  [refusal(400, 'max_tokens or model output limit was reached'), { response: '', finishReason: 'length' }],
])('%j is about one request, which is sent once and keeps its seed', async (reply, completion) => {
  const server = await serveChat(() => reply);
  expect(await ask(server.url, { count: 12, modelName: 'only' })).toMatchObject(Array(12).fill(completion));
  expect(server.calls.map(({ body }) => 'seed' in body)).toEqual(Array(12).fill(true));
});

test('a 402 means wait only with Retry-After, and one odd refusal costs no later request its seed', async () => {
  const replies = [chatReply('A'), { ...refusal(402, 'wait'), headers: { 'retry-after': '0' } }, refusal(400, 'odd')];
  const server = await serveChat(() => replies.shift() ?? chatReply('A'));
  expect(await ask(server.url, { count: 3, concurrency: 1 })).toMatchObject(Array(3).fill({ response: 'A' }));
  expect(server.calls.at(-1).body.seed).toBe(2);
  await expect(ask((await serveChat(() => refusal(402, 'no credit'))).url)).rejects.toThrow('add credit');
});

test('a server that sends every reply as reasoning is named; a model that once stops in its reasoning has failed', async () => {
  const thought = chatReply(null, 'stop', { reasoning_content: '\\boxed{7}' });
  await expect(ask((await serveChat(() => thought)).url)).rejects.toThrow('reasoning parser');
  const server = await serveChat(({ body }) => (body.messages[0].content === 'Q' ? thought : chatReply('OK')));
  expect(await ask(server.url)).toMatchObject([{ response: '' }]);
});

test('a setting that the server is known to ignore is refused, or for the seed told', async () => {
  const [ollama, anthropic] = await Promise.all(
    [{ system_fingerprint: 'fp_ollama' }, { id: 'msg_01' }].map((mark) =>
      serveChat(() => ({ body: { ...chatReply('A').body, ...mark } })),
    ),
  );
  await expect(ask(ollama.url, { sampling: { ...SAMPLING, topK: 5 } })).rejects.toThrow('--top-k: Ollama ignores');
  await expect(ask(ollama.url, { templateArgs: { a: 1 } })).rejects.toThrow('--template-arg: Ollama ignores');
  await expect(ask(anthropic.url, { sampling: { ...SAMPLING, temperature: 1.5 } })).rejects.toThrow('--temperature');
  const notes = [];
  await ask(anthropic.url, { count: 2, note: (line) => notes.push(line) });
  expect(notes).toEqual([expect.stringContaining('Anthropic ignores `seed`')]);
});

// The served loop in the real workerd, called by OpenAI's own client, with a stand-in as the upstream.
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { text as textOf } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import OpenAI from 'openai';
import { zodResponseFormat } from 'openai/helpers/zod';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { z } from 'zod';
import { createApp } from '../../edge/library.js';
import { close, listen } from '../../learner/base/listen.js';
import { serve } from '../../learner/tasks/serve.js';
import { runLoop } from '../../shared/index.js';
import { runVerk, startVerk } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';

const [KEY, UPSTREAM_KEY] = ['the-callers-key', 'the-upstreams-key'];
const TASK = `export default {
  prompt: ({ question }) => [{ role: 'system', content: 'Be brief.' }, { role: 'user', content: 'Q: ' + question }],
  liveCheck(_problem, response) {
    if (response === 'crash') throw new Error('the check broke');
    return { accepted: response === 'ok', feedback: 'Not ' + response + '.' };
  },
  verify() { throw new Error('there is no answer key in service'); },
};`;
const PERSON = zodResponseFormat(z.object({ name: z.string(), age: z.int() }), 'person');
const user = (content) => ({ role: 'user', content });
const said = (content, more = {}, finish_reason = 'stop') => ({
  choices: [{ message: { role: 'assistant', content, ...more }, finish_reason }],
  usage: {
    prompt_tokens: 10,
    completion_tokens: 3,
    total_tokens: 13,
    completion_tokens_details: { reasoning_tokens: 1 },
  },
});
const fault =
  (status, message = 'no', headers = {}) =>
  (response) =>
    response.writeHead(status, headers).end(JSON.stringify({ error: { message } }));

const delta = (delta, more = {}) => ({ choices: [{ index: 0, delta, ...more }] });
const streams =
  (...events) =>
  (response) => {
    const text = events.map((event) => `data: ${typeof event === 'string' ? event : JSON.stringify(event)}\r\n\r\n`);
    response.writeHead(200, { 'content-type': 'text/event-stream' }).end(`: hello\n\n${text.join('')}`);
  };
const chunksOf = ({ choices: [{ message, finish_reason }], usage }) => [
  delta({ ...message, content: '' }),
  ...[...(message.content ?? '')].map((content) => delta({ content })),
  delta({}, { finish_reason }),
  { choices: [], usage },
];
const STREAMED = { stream: true, stream_options: { include_usage: true } };

/** Each of `script` answers one call: a reply's text, a whole body, or a function of the response. */
let [script, calls] = [[], []];
const bodies = [];
const upstream = createServer(async (request, response) => {
  if (request.method === 'GET') return response.end('{"data": [{"id": "tuned"}, {"id": "org/big"}]}');
  bodies.push(await textOf(request));
  calls.push({ ...JSON.parse(bodies.at(-1)), authorization: request.headers.authorization });
  const next = script.length > 1 ? script.shift() : script[0];
  const whole = typeof next === 'string' ? said(next) : next;
  if (typeof next === 'function') next(response);
  else if (calls.at(-1).stream) streams(...chunksOf(whole), '[DONE]')(response);
  else response.end(JSON.stringify(whole));
});
const plays = (...replies) => void ([script, calls] = [replies, []]);

let edge, client, bindings;
beforeAll(async () => {
  const task = join(scratchFolder(), 'quiz.ts');
  writeFileSync(task, TASK);
  const UPSTREAM_URL = `http://127.0.0.1:${await listen(upstream, 0, '127.0.0.1')}/v1`;
  bindings = {
    UPSTREAM_URL,
    UPSTREAM_KEY,
    UPSTREAM_MODEL: 'tuned',
    API_KEYS: KEY,
    OPEN_VERIFIERS: 'true',
    LOG_REQUESTS: false,
  };
  const quick = { UPSTREAM_RETRIES: 1, UPSTREAM_TIMEOUT_SECONDS: 3, HEARTBEAT_SECONDS: 1 };
  edge = await serve({ env: task, host: '127.0.0.1', bindings: { ...bindings, ...quick } });
  client = new OpenAI({ baseURL: `${edge.url}/v1`, apiKey: KEY, maxRetries: 0 });
});
afterAll(() => Promise.all([edge.stop(), close(upstream), upstream.closeAllConnections()]));

const QUIZ = { model: 'quiz', messages: [user('Why?')] };
const post = (body, key = KEY) => ({
  method: 'POST',
  headers: { authorization: `Bearer ${key}` },
  body: JSON.stringify(body),
});
/** The same app in this process, for settings of its own. */
const inProcess = (body, env = {}, options = {}) =>
  createApp(options).request('/v1/chat/completions', post(body), { ...bindings, ...env });

describe.each([false, true])('with stream = %s', (stream) => {
  const ask = (body) =>
    stream
      ? client.chat.completions
          .stream({ ...QUIZ, ...body, stream_options: { include_usage: true } })
          .finalChatCompletion()
      : client.chat.completions.create({ ...QUIZ, ...body });

  test('a task is asked in its own words, retried with its feedback, and needs no answer key', async () => {
    plays('no', 'ok');
    expect(await ask({ messages: [user('old'), user([{ type: 'text', text: 'Why?' }])] })).toMatchObject({
      model: 'quiz',
      choices: [{ message: { role: 'assistant', content: 'ok' }, finish_reason: 'stop' }],
      usage: {
        prompt_tokens: 20,
        completion_tokens: 6,
        total_tokens: 26,
        completion_tokens_details: { reasoning_tokens: 2 },
      },
      verk: { accepted: true, checked: true, attempts: [{ content: 'no', feedback: 'Not no.' }, { content: 'ok' }] },
    });
    const messages = [
      { role: 'system', content: 'Be brief.' },
      user('Q: Why?'),
      { role: 'assistant', content: 'no' },
      user('Not no.'),
    ];
    expect(calls[1]).toEqual({ model: 'tuned', messages, ...STREAMED, authorization: `Bearer ${UPSTREAM_KEY}` });
  });

  test('a JSON Schema is failed once and then met, and the client can parse the reply', async () => {
    plays('{"name": "Ada", "age": "36"}', 'Here:\n```json\n{"name": "Ada", "age": 36}\n```');
    const body = { model: 'org/big', messages: [user('Who?')], response_format: PERSON };
    const { completions } = client.chat;
    const reply = await (stream ? completions.stream(body).finalChatCompletion() : completions.parse(body));
    expect(reply.choices[0].message.parsed).toEqual({ name: 'Ada', age: 36 });
    expect(reply.verk.attempts[0].feedback).toContain('/age');
    expect(calls[0]).toMatchObject({
      model: 'org/big',
      messages: [user('Who?')],
      response_format: { type: 'json_schema' },
    });
  });

  test('when all attempts fail, the last is returned and marked', async () => {
    plays('a', 'b', said('c', {}, 'length'));
    expect(await ask({})).toMatchObject({
      choices: [{ message: { content: 'c' }, finish_reason: 'length' }],
      verk: { accepted: false, checked: true, reason: 'out_of_attempts' },
    });
    expect(calls).toHaveLength(3);
  });

  const toolCalls = [{ id: 'c1', type: 'function', function: { name: 'look', arguments: '{}' } }];
  test.each([
    ['tool_call', { tool_calls: toolCalls }, 'tool_calls'],
    ['refusal', { refusal: 'I cannot.' }, 'stop'],
    ['refusal', {}, 'content_filter'],
  ])('a %s is returned as it is, unchecked', async (reason, message, finish_reason) => {
    plays('no', said(null, message, finish_reason));
    expect(await ask({})).toMatchObject({
      choices: [{ message: { content: null, ...message }, finish_reason }],
      usage: { total_tokens: 26 },
      verk: { accepted: false, checked: false, reason, attempts: [{ content: 'no' }, { content: '' }] },
    });
  });

  test.each([
    ['429', fault(429, 'slow down', { 'retry-after': '0.05' })],
    ['500', fault(500)],
    ['lost connection', (response) => response.destroy()],
    ['reply that is cut short', (response) => response.end('{"choices": [')],
    ['stream that breaks off', streams(delta({ content: 'ok' }))],
    ['error within a stream', streams(delta({ content: 'ok' }), { error: { message: 'lost' } }, '[DONE]')],
    ['reply that the server aborted', said('half', {}, 'abort')],
  ])("the upstream's %s is tried again, and is no attempt", async (_name, failure) => {
    plays('no', failure, 'ok');
    expect((await ask({ verk: { maxAttempts: 2 } })).verk).toMatchObject({ accepted: true, attempts: { length: 2 } });
    expect(calls[2]).toEqual(calls[1]);
  });

  test('a check that throws is an error', async () => {
    plays('crash');
    const error = await ask({}).catch((error) => error);
    expect(error).toMatchObject({
      status: 500,
      code: 'verifier_failed',
      message: expect.stringContaining('the check broke'),
    });
    expect(error.headers.get('x-should-retry')).toBe('false');
  });
});

test('a silent upstream is tried again, while comments keep a stream open', async () => {
  plays(() => {}, 'ok');
  const response = await fetch(`${edge.url}/v1/chat/completions`, post({ ...QUIZ, stream: true }));
  expect(response.headers.get('content-type')).toBe('text/event-stream');
  const text = await response.text();
  expect(text).toMatch(/^(: working\n\n)+(data: \{.*\}\n\n){3}data: \[DONE\]\n\n$/);
  expect(text).toContain('"attempts":[{"content":"ok"}]');
  expect(text).not.toContain('"usage"');
});

test('a failure after a stream has begun is raised by the client', async () => {
  plays((response) => sleep(1500).then(() => fault(400, 'bad field')(response)));
  await expect(client.chat.completions.stream(QUIZ).finalChatCompletion()).rejects.toThrow('bad field');
});

test.each([
  [fault(429, 'slow down', { 'retry-after': '7' }), 429, 'rate_limit_error'],
  [fault(503, `failed for ${UPSTREAM_KEY}`), 502, 'server_error'],
  [fault(401, `Incorrect key ${UPSTREAM_KEY.slice(0, 8)}***`), 502, 'server_error'],
  [fault(400, `unknown field, Bearer ${UPSTREAM_KEY}`), 400, 'invalid_request_error'],
  [fault(400, 'maximum context length is 8'), 400, 'invalid_request_error'],
  [fault(404, 'no such model'), 404, 'invalid_request_error'],
  [fault(302, '', { location: '/elsewhere' }), 502, 'server_error'],
  [() => {}, 504, 'server_error'],
])('a lasting fault %# has the right status, and shows neither key nor address', async (failure, status, type) => {
  plays(failure);
  const response = await inProcess(
    { model: 'm', messages: [user('Q')] },
    { UPSTREAM_RETRIES: 0, UPSTREAM_TIMEOUT_SECONDS: status === 504 ? 0.2 : 60 },
  );
  const text = await response.text();
  expect([response.status, JSON.parse(text).error.type, calls.length]).toEqual([status, type, 1]);
  expect(text).not.toMatch(/the-upst|127\.0/);
  expect(response.headers.get('retry-after')).toBe(status === 429 ? '7' : null);
  if (status > 404) expect(response.headers.get('x-should-retry')).toBe('false');
});

const PLAIN = { model: 'm', messages: [user('Q')] };

test.each([
  ['a wait of an hour', fault(429, 'later', { 'retry-after': '3600' }), 429],
  ['a wait in milliseconds', fault(503, 'later', { 'retry-after-ms': '90000' }), 502],
  ['a request not to repeat', fault(500, 'no', { 'x-should-retry': 'false' }), 502],
  ["Cloudflare's time-out", fault(524), 504],
])("after %s, neither verk nor OpenAI's client asks again", async (_name, failure, status) => {
  plays(failure);
  await expect(client.withOptions({ maxRetries: 2 }).chat.completions.create(PLAIN)).rejects.toMatchObject({ status });
  expect(calls).toHaveLength(1);
});

test('an attempt may take longer than the silence allowed, so long as it streams', async () => {
  plays(async (response) => {
    response.writeHead(200, { 'content-type': 'text/event-stream' });
    for (const content of 'abcdefgh') {
      response.write(`data: ${JSON.stringify(delta({ content }))}\n\n`);
      await sleep(500);
    }
    response.end('data: [DONE]\n\n');
  });
  expect((await client.chat.completions.create(PLAIN)).choices[0].message.content).toBe('abcdefgh');
  expect(calls).toHaveLength(1);
});

test("a stream is put together as OpenAI's own client does it", async () => {
  const call = (index, id, name) => ({ index, id, type: 'function', function: { name, arguments: '' } });
  const more = (index, text) => delta({ tool_calls: [{ index, function: { arguments: text } }] });
  const token = (content) => delta({ content }, { logprobs: { content: [{ token: content, logprob: -1 }] } });
  plays(
    streams(
      ...[delta({ role: 'assistant' }), token('Lo'), token('ök')],
      delta({ tool_calls: [call(0, 'c0', 'find'), call(1, 'c1', 'pay')] }),
      ...[more(0, '{"a"'), more(1, '{}'), more(0, ': 1}'), delta({}, { finish_reason: 'tool_calls' }), '[DONE]'],
    ),
  );
  const direct = client.withOptions({ baseURL: bindings.UPSTREAM_URL });
  const [{ message, logprobs }] = (await direct.chat.completions.stream(PLAIN).finalChatCompletion()).choices;
  const [served] = (await client.chat.completions.create(PLAIN)).choices;
  expect({ ...served.message, parsed: null }).toEqual(message);
  expect([served.logprobs.content, message.tool_calls[0].function.arguments]).toEqual([logprobs.content, '{"a": 1}']);
});

test.each([
  ['Unknown field: stream_options', {}, [STREAMED, { stream: true }]],
  ['Cannot use tools with stream', {}, [STREAMED, { stream: false }]],
  [undefined, { UPSTREAM_STREAM: 'false' }, [{ stream: false }]],
])('an upstream that says %j under %j is asked in a way that it takes', async (message, env, asked) => {
  plays(...(message ? [fault(400, message)] : []), 'Hello.');
  expect((await inProcess(PLAIN, env)).status).toBe(200);
  expect(calls.map(({ stream, stream_options }) => ({ stream, stream_options }))).toEqual(asked);
});

test.each([
  ['text', (response) => response.end(JSON.stringify(said('x'.repeat(7_500_000))))],
  ['objects', (response) => response.end(JSON.stringify(said('x', { extra: Array(500_000).fill({}) })))],
  ['streamed text', streams(...Array(75).fill(delta({ content: 'x'.repeat(100_000) })))],
  ['one event', streams(delta({ extra: Array(500_000).fill({}) }))],
])('a reply with too much memory in %s is an error, and is not asked for again', async (_name, reply) => {
  plays(reply);
  await expect(client.chat.completions.create(PLAIN)).rejects.toThrow(/502.*replies pass \d+ bytes/);
  expect(calls).toHaveLength(1);
});

test('a stream of 40,000 tokens is not too much, though it has 10 MB', async () => {
  plays(streams(...Array(40_000).fill({ id: 'x'.repeat(200), ...delta({ content: 'word ' }) }), '[DONE]'));
  expect((await client.chat.completions.create(PLAIN)).choices[0].message.content).toHaveLength(200_000);
});

test.each([{ model: 'old' }, { model: 'm', verk: { problem: { env: 'old' } } }])(
  'with %j, a reply has to pass both response_format and the task',
  async (body) => {
    const liveCheck = (_problem, response) => ({ accepted: JSON.parse(response).age > 30, feedback: 'Too young.' });
    const environments = [{ name: 'old', prompt: () => 'Who?', liveCheck, verify: () => false }];
    plays('{"age": 36}', '{"name": "Al", "age": 3}', '```json\n{"name": "Al", "age": 36}\n```');
    const reply = await (await inProcess({ ...QUIZ, ...body, response_format: PERSON }, {}, { environments })).json();
    expect(reply.verk).toMatchObject({
      accepted: true,
      attempts: [{ feedback: expect.stringContaining('"name"') }, { feedback: 'Too young.' }, {}],
    });
    expect(reply.choices[0].message).toEqual({
      role: 'assistant',
      content: '{"name": "Al", "age": 36}',
      refusal: null,
    });
  },
);

test('a response_format without a schema asks for any JSON', async () => {
  plays('No.', '[1]');
  const response_format = { type: 'json_schema', json_schema: { name: 'any' } };
  const { verk } = await client.chat.completions.create({ ...PLAIN, response_format });
  expect(verk).toMatchObject({ accepted: true, attempts: { length: 2 } });
});

test("a 64-bit seed and a schema's long id keep their digits", async () => {
  const fields = '"response_format":{"type":"json_schema","json_schema":{"schema":{"const":1234567890123456789}}}';
  const body = `{"model":"m","messages":[{"role":"user","content":"Q"}],${fields},"seed":9223372036854775807}`;
  plays('1234567890123456788', '1234567890123456789');
  const { verk } = await (await fetch(`${edge.url}/v1/chat/completions`, { ...post({}), body })).json();
  expect(verk).toMatchObject({ accepted: true, attempts: { length: 2 } });
  expect(bodies.at(-2)).toContain(fields);
  expect(bodies.at(-2)).toContain('"seed":9223372036854775807');
});

test.each([
  [['no', '<think>Hm.</think>', 'ok'], { history: 'no-reasoning' }],
  [['a', 'b', 'c', 'd'], { history: 'last', maxAttempts: 4 }],
  [['no', said('', { refusal: 'I cannot.' })], {}],
  [['no', said('', { tool_calls: [{ id: 'c', function: { name: 'look', arguments: '{' } }] })], {}],
])('runLoop and the route give the same trajectory for the replies %j', async (replies, settings) => {
  plays(...replies);
  const { verk, choices } = await client.chat.completions.create({ ...QUIZ, verk: settings });
  const asked = [];
  const { message, ...outcome } = await runLoop({
    task: (await import(`data:text/javascript,${encodeURIComponent(TASK)}`)).default,
    problem: { question: 'Why?' },
    model({ messages }) {
      const reply = replies[asked.push(messages) - 1];
      return reply.choices?.[0].message ?? reply;
    },
    ...settings,
  });
  expect(outcome).toEqual(verk);
  expect(asked).toEqual(calls.map(({ messages }) => messages));
  expect([message.content, asked.length]).toEqual([choices[0].message.content ?? '', replies.length]);
});

test('a retry that no longer fits the context leaves the attempt before it', async () => {
  plays('no', fault(400, 'maximum context length is 8'));
  expect(await client.chat.completions.create(QUIZ)).toMatchObject({
    choices: [{ message: { content: 'no' } }],
    verk: { accepted: false, reason: 'no_room', attempts: [{ content: 'no' }] },
  });
});

test('history = "last" shows a retry the attempt before it alone', async () => {
  plays('a', 'b', 'ok');
  await client.chat.completions.create({ ...QUIZ, verk: { history: 'last' } });
  expect(calls[2].messages.slice(1).map(({ content }) => content)).toEqual(['Q: Why?', 'b', 'Not b.']);
});

test("the caller's messages and fields go upstream, with a problem of its own as the check", async () => {
  plays('5', '7');
  const image = [
    { type: 'text', text: 'This.' },
    { type: 'image_url', image_url: { url: 'data:,' } },
  ];
  const fields = {
    model: 'org/big',
    max_completion_tokens: 9,
    temperature: 0.5,
    seed: 42,
    stop: ['!'],
    user: 'u',
    min_p: 0.1,
  };
  const messages = [{ role: 'developer', content: [{ type: 'text', text: 'Hi.' }] }, user(image)];
  const problem = { env: 'guess', lowest: 0, numbers: 10, secret: 7 };
  const { verk } = await client.chat.completions.create({ ...fields, messages, n: 1, verk: { problem } });
  expect(verk).toMatchObject({ accepted: true, attempts: [{ feedback: 'Higher than 5.' }, {}] });
  const { authorization, ...first } = calls[0];
  expect(first).toEqual({ ...fields, ...STREAMED, messages: [{ role: 'system', content: 'Hi.' }, user(image)] });
  expect(calls[1].seed).not.toBe(42);
});

test('a chat with nothing to check it is answered once, and marked', async () => {
  plays('Hello.');
  const { verk } = await client.chat.completions.create({ ...QUIZ, model: 'm' });
  expect(verk).toEqual({ accepted: false, checked: false, reason: 'no_check', attempts: [{ content: 'Hello.' }] });
});

test('an upstream that refuses response_format is told the schema in words', async () => {
  plays(fault(422, "Unsupported fields: {'response_format'}"), '{}', '{"name": "Ada", "age": 36}');
  const { verk } = await client.chat.completions.parse({ ...QUIZ, model: 'm', response_format: PERSON });
  expect([verk.accepted, verk.attempts.length, calls.length, calls[2].response_format]).toEqual([
    true,
    2,
    3,
    undefined,
  ]);
  expect(calls[2].messages[0].content).toMatch(/^Why\?\n\n.*JSON Schema:\n.*"age"/);
});

test.each([
  [{ n: 2 }, 'n'],
  [{ verk: { maxAttempts: 9 } }, 'verk.maxAttempts'],
  [{ verk: { upstream: 'elsewhere' } }, 'verk'],
  [{ api_base: 'elsewhere' }, 'api_base'],
  [{ model: 'm', messages: [] }, 'messages'],
  [{ model: 'math' }, 'answer'],
  [{ verk: { problem: { env: 'math', answer: '1' } } }, 'verk.problem'],
  [
    { model: 'm', response_format: { type: 'json_schema', json_schema: { schema: { $ref: '#/none' } } } },
    'schema.$ref',
  ],
])('%j is refused by name before anything is spent', async (body, param) => {
  plays('ok');
  await expect(client.chat.completions.create({ ...QUIZ, ...body })).rejects.toMatchObject({ status: 400, param });
  expect(calls).toEqual([]);
});

test.each(['prompt', 'verify'])(
  'if %s fails on a problem made from the messages, verk.problem is named',
  async (name) => {
    const task = { name: 'key', prompt: () => 'Q', verify: () => true, [name]: ({ key }) => key.toUpperCase() };
    plays('ok');
    const errorOf = async (more) =>
      (await (await inProcess({ ...QUIZ, model: 'key', ...more }, {}, { environments: [task] })).json()).error.message;
    expect(await errorOf({})).toMatch(/toUpperCase.*send any other fields in verk\.problem$/);
    expect(await errorOf({ verk: { problem: {} } })).toMatch(/toUpperCase'\)$/);
  },
);

test('a base URL without /v1 is told what it lacks', async () => {
  const short = new OpenAI({ baseURL: edge.url, apiKey: KEY });
  await expect(short.chat.completions.create(QUIZ)).rejects.toThrow('use /v1/chat/completions');
});

test('a key is needed although the verifiers are open', async () => {
  const stranger = client.withOptions({ apiKey: 'wrong' });
  await expect(stranger.chat.completions.create(QUIZ)).rejects.toBeInstanceOf(OpenAI.AuthenticationError);
  await expect(stranger.models.list()).rejects.toMatchObject({ status: 401, type: 'authentication_error' });
});

test("the models are the tasks and the upstream's", async () => {
  const names = (await client.models.list()).data.map(({ id }) => id);
  expect(names).toEqual(['quiz', 'math', 'maze', 'guess', 'mastermind', 'code', 'json', 'tuned', 'org/big']);
  expect(await client.models.retrieve('org/big')).toMatchObject({ id: 'org/big', object: 'model' });
  await expect(client.models.retrieve('none')).rejects.toBeInstanceOf(OpenAI.NotFoundError);
});

test('the operator lists the models and caps the attempts', async () => {
  plays('no JSON');
  const env = { ALLOWED_MODELS: 'a, b', MAX_ATTEMPTS: '2' };
  const ask = async (body) => (await inProcess({ ...QUIZ, response_format: PERSON, ...body }, env)).status;
  expect([await ask({ model: 'c' }), await ask({ model: 'a', models: ['c'] }), calls.length]).toEqual([404, 400, 0]);
  expect([await ask({ model: 'b' }), calls.length]).toEqual([200, 2]);
});

test.each(['variable', 'createApp'])(
  "a run's serving.json sets the wording, sampling and K, given as %s",
  async (how) => {
    plays('1');
    const prompts = { system: 'Play.', user: '>> {problem}', feedback: 'No: {detail}' };
    const tasks = [{ name: 'easy', env: 'guess', prompts, sampling: { temperature: 0.7, maxTokens: 2 } }];
    const serving = { maxAttempts: 4, history: 'last', templateArgs: { enable_thinking: false }, tasks };
    const body = { model: 'easy', messages: [], top_p: 0.9, verk: { problem: { lowest: 0, numbers: 4, secret: 3 } } };
    await (how === 'variable'
      ? inProcess(body, { SERVING: JSON.stringify(serving) })
      : inProcess(body, {}, { serving }));
    expect(calls).toHaveLength(4);
    expect(calls[3]).toMatchObject({
      temperature: 0.7,
      top_p: 0.9,
      max_tokens: 2,
      chat_template_kwargs: serving.templateArgs,
    });
    expect(calls[3].messages.map(({ content }) => content)).toEqual([
      'Play.',
      '>> Guess my number, from 0 to 3.',
      '1',
      'No: 1 is too low',
    ]);
  },
);

test.each([
  [{ UPSTREAM_URL: '' }, 'UPSTREAM_URL'],
  [{ UPSTREAM_MODEL: '' }, "UPSTREAM_MODEL: choose one of the server's 2 models"],
  [{ SERVING: '{"maxAttempts": 0}' }, 'SERVING: maxAttempts'],
  [{ MAX_ATTEMPTS: 'many' }, 'MAX_ATTEMPTS'],
])('the setting %j is a 503 that names it', async (env, words) => {
  const response = await inProcess({ model: 'json', messages: [user('Q')], response_format: PERSON }, env);
  expect([response.status, (await response.json()).error.message]).toEqual([503, expect.stringContaining(words)]);
});

test('the log has attempts, tokens and the outcome, and no text', async () => {
  plays('private draft', '{"name": "Ada", "age": 36}');
  const printed = vi.spyOn(console, 'log').mockImplementation(() => {});
  await inProcess({ model: 'private', messages: [user('private')], response_format: PERSON }, { LOG_REQUESTS: true });
  const lines = printed.mock.calls.flat();
  printed.mockRestore();
  expect(JSON.parse(lines[0])).toMatchObject({
    event: 'chat',
    attempts: 2,
    promptTokens: 20,
    completionTokens: 6,
    accepted: true,
  });
  expect(lines.join()).not.toMatch(/private|Ada|-key/);
});

test.each([false, true])('a caller who hangs up stops the upstream call, with stream = %s', async (stream) => {
  const patient = startVerk(['serve', '--port', '0', '--log', '--upstream', bindings.UPSTREAM_URL], {
    env: { HEARTBEAT_SECONDS: '0.05' },
  });
  onTestFinished(() => void patient.child.kill());
  const [, url] = await patient.sees(/ on (http\S+)/);
  const caller = new AbortController();
  const closed = new Promise((resolve) =>
    plays((response) => {
      resolve(once(response, 'close'));
      setTimeout(() => caller.abort(), 200);
    }),
  );
  const request = { ...post({ ...QUIZ, model: 'm', stream }), signal: caller.signal };
  await expect(fetch(`${url}/v1/chat/completions`, request).then((reply) => reply.text())).rejects.toThrow();
  await closed;
  await patient.sees(/"event":"chat".*"code":"cancelled"/);
  await sleep(600);
  expect(calls).toHaveLength(1);
});

test('`verk serve` takes the caps from its environment, and a flag wins', async () => {
  const env = { ALLOWED_MODELS: 'a', MAX_ATTEMPTS: '7', UPSTREAM_TIMEOUT_SECONDS: '0.2', UPSTREAM_RETRIES: '0' };
  const args = ['serve', '--port', '0', '--upstream', bindings.UPSTREAM_URL];
  const server = startVerk([...args, '--max-attempts', '2'], { env: { ...env, SERVING: '{}' } });
  onTestFinished(() => void server.child.kill());
  const [, url] = await server.sees(/ on (http\S+)\nWarning: SERVING is not read/);
  plays(() => {});
  const statusOf = async (body) => (await fetch(`${url}/v1/chat/completions`, post({ ...PLAIN, ...body }))).status;
  expect(await statusOf({ model: 'b' })).toBe(404);
  expect(await statusOf({ model: 'a', verk: { maxAttempts: 3 } })).toBe(400);
  expect([await statusOf({ model: 'a' }), calls.length]).toEqual([504, 1]);
  const refused = await runVerk(args, { env: { MAX_ATTEMPTS: 'many' } });
  expect(refused).toMatchObject({ code: 1, output: expect.stringContaining('MAX_ATTEMPTS: must be') });
});

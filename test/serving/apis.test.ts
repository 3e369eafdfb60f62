// The Responses and Messages APIs: what each sends upstream, and what its own SDK reads of the reply.
import { createServer } from 'node:http';
import { text as textOf } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import Anthropic from '@anthropic-ai/sdk';
import OpenAI from 'openai';
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { createApp } from '../../edge/library.js';
import { close, listen } from '../../learner/base/listen.js';

const KEY = 'the-callers-key';
const BIG = '12345678901234567891';
const user = (content) => ({ role: 'user', content });
const call = (id, args, name = 'add') => ({ id, type: 'function', function: { name, arguments: args } });
const said = (content, more = {}, finish_reason = 'stop') => ({
  choices: [{ message: { role: 'assistant', content, ...more }, finish_reason }],
  usage: {
    ...{ prompt_tokens: 10, completion_tokens: 3 },
    ...{ prompt_tokens_details: { cached_tokens: 4 }, completion_tokens_details: { reasoning_tokens: 1 } },
  },
});
const fault =
  (status, error, waitMs = 0) =>
  (response) =>
    sleep(waitMs).then(() => response.writeHead(status).end(JSON.stringify({ error })));

/** Each of `script` answers one call, and the last answers all the rest. */
let script, bodies, env;
const upstream = createServer(async (request, response) => {
  if (request.method === 'GET') return response.end('{"data": [{"id": "tuned"}]}');
  bodies.push(await textOf(request));
  const next = script.length > 1 ? script.shift() : script[0];
  return typeof next === 'function' ? next(response) : response.end(JSON.stringify(next));
});
const plays = (...replies) => void (script = replies);
const sent = () => {
  const { stream, stream_options, ...body } = JSON.parse(bodies.at(-1));
  return body;
};

let UPSTREAM_URL;
beforeAll(async () => (UPSTREAM_URL = `http://127.0.0.1:${await listen(upstream, 0, '127.0.0.1')}/v1`));
beforeEach(() => {
  bodies = [];
  plays(said('Hi.'));
  env = { UPSTREAM_URL, UPSTREAM_RETRIES: 0, API_KEYS: KEY, LOG_REQUESTS: false };
});
afterAll(() => Promise.all([close(upstream), upstream.closeAllConnections()]));

const app = createApp({});
const fetch = async (url, init) => app.request(url, init, env);
const openai = new OpenAI({ baseURL: 'http://127.0.0.1/v1', apiKey: KEY, fetch, maxRetries: 0 });
const anthropic = new Anthropic({ baseURL: 'http://127.0.0.1', apiKey: KEY, fetch, maxRetries: 0 });
const post = (path, body, headers = { 'x-api-key': KEY }) =>
  fetch(path, { method: 'POST', headers, body: typeof body === 'string' ? body : JSON.stringify(body) });

const SUM = { type: 'object', properties: { a: { type: 'integer' } }, required: ['a'] };
const CHAT_TOOL = { type: 'function', function: { name: 'add', description: 'Adds.', parameters: SUM } };
const RESPONSE = { model: 'tuned', input: 'Hi?' };
const FUNCTION = { type: 'function', name: 'add', description: 'Adds.', parameters: SUM };
const MESSAGE = { model: 'tuned', max_tokens: 50, messages: [user('Hi?')] };
const TOOL = { name: 'add', description: 'Adds.', input_schema: SUM };
const PNG = 'data:image/png;base64,AAAA';
const HISTORY = [
  { role: 'system', content: 'Be brief.' },
  user([
    { type: 'text', text: 'Add these.' },
    { type: 'image_url', image_url: { url: PNG } },
    { type: 'file', file: { filename: 'document.pdf', file_data: 'data:application/pdf;base64,BBBB' } },
  ]),
  { role: 'assistant', content: 'Adding.', tool_calls: [call('c1', '{"a":1}'), call('c2', '{"a":2}')] },
  { role: 'tool', tool_call_id: 'c1', content: 'one' },
  { role: 'tool', tool_call_id: 'c2', content: 'Error: no' },
  user('And?'),
];

describe.each([false, true])('a response, with stream = %s', (stream) => {
  const ask = (body = {}) =>
    stream
      ? openai.responses.stream({ ...RESPONSE, ...body }).finalResponse()
      : openai.responses.create({ ...RESPONSE, ...body });

  test('is mended to fit text.format, with the usage of all attempts', async () => {
    plays(said('{"a": "1"}'), said('{"a": 1}'));
    const reply = await ask({ text: { format: { type: 'json_schema', name: 'sum', schema: SUM } } });
    expect(sent().response_format).toEqual({ type: 'json_schema', json_schema: { name: 'sum', schema: SUM } });
    expect(reply).toMatchObject({
      ...{ status: 'completed', output_text: '{"a": 1}', store: false },
      usage: {
        ...{ input_tokens: 20, output_tokens: 6, total_tokens: 26 },
        ...{ input_tokens_details: { cached_tokens: 8 }, output_tokens_details: { reasoning_tokens: 2 } },
      },
      verk: { accepted: true, attempts: [{ feedback: expect.stringContaining('/a') }, {}] },
    });
  });

  test.each(['reasoning_content', 'reasoning'])('goes on from its items or their ids, with %s', async (field) => {
    const turn = { [field]: 'Hm, \ud83d.', tool_calls: [call('c1', '{"a":1}'), call('c2', '{"a":2}')] };
    plays(said('Ädding 😀.', turn, 'tool_calls'));
    const { output } = await ask({ tools: [FUNCTION] });
    expect(output.map(({ type }) => type)).toEqual(['reasoning', 'message', 'function_call', 'function_call']);
    plays(said('Done.'));
    for (const items of [
      output,
      output.map(({ id }) => ({ type: 'item_reference', id })),
      output.map(({ id }) => ({ id })),
    ]) {
      await ask({ input: [user('Hi?'), ...items] });
      expect(sent().messages).toEqual([user('Hi?'), { role: 'assistant', content: 'Ädding 😀.', ...turn }]);
    }
  });

  test('shows a cut, a refusal and a filter', async () => {
    plays(said('Hal', {}, 'length'), said(null, { refusal: 'No.' }), said(null, {}, 'content_filter'));
    const cut = { status: 'incomplete', incomplete_details: { reason: 'max_output_tokens' }, output_text: 'Hal' };
    expect(await ask()).toMatchObject(cut);
    expect(await ask()).toMatchObject({ output: [{ content: [{ type: 'refusal', refusal: 'No.' }] }] });
    expect(await ask()).toMatchObject({ status: 'incomplete', incomplete_details: { reason: 'content_filter' } });
  });

  test("names the field that the upstream blames as the caller's", async () => {
    plays(fault(400, { message: 'Unknown level.', param: 'reasoning_effort' }));
    await expect(ask({ reasoning: { effort: 'vast' } })).rejects.toMatchObject({
      status: 400,
      param: 'reasoning.effort',
    });
  });
});

describe.each([false, true])('a message, with stream = %s', (stream) => {
  const ask = (body = {}) =>
    stream
      ? anthropic.messages.stream({ ...MESSAGE, ...body }).finalMessage()
      : anthropic.messages.create({ ...MESSAGE, ...body });

  test('is mended to fit output_config.format, with the usage of all attempts', async () => {
    plays(said('{"a": "1"}'), said('{"a": 1}', { reasoning: 'Not asked for.' }));
    expect(await ask({ output_config: { format: { type: 'json_schema', schema: SUM } } })).toMatchObject({
      content: [{ type: 'text', text: '{"a": 1}' }],
      stop_reason: 'end_turn',
      usage: { input_tokens: 12, cache_read_input_tokens: 8, output_tokens: 6 },
      verk: { accepted: true, attempts: [{ feedback: expect.stringContaining('/a') }, {}] },
    });
  });

  test('goes on from its own blocks', async () => {
    const turn = { reasoning: 'Hm.', tool_calls: [call('c1', '{"a":1}'), call('c2', '{"a":2}')] };
    plays(said('Adding.', turn, 'tool_calls'), said('Done.'));
    const { content, stop_reason } = await ask({ tools: [TOOL], thinking: { type: 'enabled', budget_tokens: 2000 } });
    expect([stop_reason, sent().reasoning_effort]).toEqual(['tool_use', 'low']);
    expect(content).toMatchObject([{ thinking: 'Hm.' }, { text: 'Adding.' }, { input: { a: 1 } }, { input: { a: 2 } }]);
    await ask({ messages: [user('Hi?'), { role: 'assistant', content }, user('And?')] });
    expect(sent().messages[1]).toEqual({ role: 'assistant', content: 'Adding.', ...turn });
  });

  test('shows a cut, a refusal and a filter', async () => {
    plays(said('Hal', {}, 'length'), said(null, { refusal: 'No.' }), said(null, {}, 'content_filter'));
    expect(await ask()).toMatchObject({ stop_reason: 'max_tokens', content: [{ text: 'Hal' }] });
    expect(await ask()).toMatchObject({ stop_reason: 'refusal', content: [{ text: 'No.' }] });
    expect(await ask()).toMatchObject({ stop_reason: 'refusal', content: [] });
  });

  test.each(['{"a": ', '[1]'])('keeps the arguments %s, which are no object', async (text) => {
    plays(said(null, { tool_calls: [call('c1', text)] }, 'tool_calls'));
    const reply = await ask({ tools: [TOOL], verk: { maxAttempts: 1 } });
    expect(reply).toMatchObject({ content: [{ input: { INVALID_JSON: text } }], verk: { accepted: false } });
  });
});

test('a Responses request becomes the chat request that means the same', async () => {
  const logprobs = [{ token: 'Hi.', logprob: -1, bytes: [], top_logprobs: [] }];
  plays({ choices: [{ ...said('Hi.').choices[0], logprobs: { content: logprobs } }] });
  const parts = [
    { type: 'input_text', text: 'Add these.' },
    { type: 'input_image', image_url: PNG },
    { type: 'input_file', ...HISTORY[1].content[2].file },
  ];
  const { output } = await openai.responses.create({
    ...{ model: 'tuned', instructions: 'Be brief.', max_output_tokens: 9, temperature: 0, top_p: 0.5, seed: 3 },
    input: [
      user(parts),
      {
        type: 'reasoning',
        id: 'rs_1',
        summary: [{ type: 'summary_text', text: 'Theirs.' }],
        encrypted_content: 'gAAA',
      },
      { type: 'function_call', call_id: 'c1', name: 'add', arguments: '{"a":1}' },
      { type: 'message', id: 'msg_1', role: 'assistant', content: [{ type: 'output_text', text: 'Adding.' }] },
      { type: 'function_call', call_id: 'c2', name: 'add', arguments: '{"a":2}' },
      { type: 'function_call_output', call_id: 'c1', output: 'one' },
      { type: 'function_call_output', call_id: 'c2', output: [{ type: 'input_text', text: 'Error: no' }] },
      user('And?'),
    ],
    ...{ tools: [{ ...FUNCTION, strict: null }], tool_choice: 'auto', parallel_tool_calls: false },
    ...{ reasoning: { effort: 'low', summary: 'auto' }, text: { format: { type: 'text' }, verbosity: 'low' } },
    ...{ include: ['message.output_text.logprobs'], store: false, metadata: { a: 'b' }, previous_response_id: null },
  });
  expect(sent()).toEqual({
    ...{ model: 'tuned', messages: HISTORY, max_tokens: 9, temperature: 0, top_p: 0.5, seed: 3 },
    ...{ tools: [CHAT_TOOL], tool_choice: 'auto', parallel_tool_calls: false },
    ...{ reasoning_effort: 'low', verbosity: 'low', logprobs: true },
  });
  expect(output).toMatchObject([{ id: expect.stringMatching(/^msg_\w{32}$/), content: [{ logprobs }] }]);
});

test('a Messages request becomes the chat request that means the same', async () => {
  const cache_control = { type: 'ephemeral' };
  const use = (id, a) => ({ type: 'tool_use', id, name: 'add', input: { a } });
  await anthropic.messages.create({
    ...{ model: 'tuned', system: [{ type: 'text', text: 'Be brief.', cache_control }], max_tokens: 9, top_k: 5 },
    messages: [
      user([
        { type: 'text', text: 'Add these.' },
        { type: 'image', source: { type: 'base64', media_type: 'image/png', data: 'AAAA' } },
        { type: 'document', source: { type: 'base64', media_type: 'application/pdf', data: 'BBBB' } },
      ]),
      {
        role: 'assistant',
        content: [
          { type: 'thinking', thinking: 'Theirs.', signature: 'EqQB' },
          { type: 'text', text: 'Adding.' },
          use('c1', 1),
          use('c2', 2),
        ],
      },
      user([
        { type: 'tool_result', tool_use_id: 'c1', content: 'one' },
        { type: 'text', text: 'And?', cache_control },
        { type: 'tool_result', tool_use_id: 'c2', content: [{ type: 'text', text: 'no' }], is_error: true },
      ]),
    ],
    ...{ tools: [{ ...TOOL, cache_control }], tool_choice: { type: 'auto', disable_parallel_tool_use: true } },
    ...{ stop_sequences: ['END'], metadata: { user_id: 'u1' }, output_config: { effort: 'high' }, cache_control },
  });
  expect(sent()).toEqual({
    ...{ model: 'tuned', messages: HISTORY, max_tokens: 9, top_k: 5, stop: ['END'], user: 'u1' },
    ...{ tools: [CHAT_TOOL], tool_choice: 'auto', parallel_tool_calls: false, reasoning_effort: 'high' },
  });
});

const ADD = { type: 'function', function: { name: 'add' } };
test.each([
  ['responses', 'required', 'required'],
  ['responses', { type: 'function', name: 'add' }, ADD],
  [
    'responses',
    { type: 'allowed_tools', mode: 'required', tools: [{ type: 'function', name: 'add' }] },
    { type: 'allowed_tools', allowed_tools: { mode: 'required', tools: [ADD] } },
  ],
  ['messages', { type: 'any' }, 'required'],
  ['messages', { type: 'none' }, 'none'],
  ['messages', { type: 'tool', name: 'add' }, ADD],
])('/v1/%s converts the tool_choice %j', async (api, tool_choice, expected) => {
  const body = api === 'responses' ? { ...RESPONSE, tools: [FUNCTION] } : { ...MESSAGE, tools: [TOOL] };
  await post(`/v1/${api}`, { ...body, tool_choice });
  expect(sent().tool_choice).toEqual(expected);
});

test('an empty list of tools is not sent, since servers refuse it', async () => {
  await openai.responses.create({ ...RESPONSE, tools: [], tool_choice: 'auto', parallel_tool_calls: true });
  expect(sent()).toEqual({ model: 'tuned', messages: [user('Hi?')] });
});

test.each([false, true])('long integers keep their digits, with stream = %s', async (stream) => {
  const exact = (path, body) => post(path, JSON.stringify({ ...body, stream }).replaceAll('"BIG"', BIG));
  const schema = { properties: { a: { const: 'BIG' } } };
  const format = { type: 'json_schema', schema };
  for (const [path, body] of [
    ['/v1/responses', { ...RESPONSE, text: { format } }],
    ['/v1/messages', { ...MESSAGE, output_format: format }],
  ]) {
    plays(said('{"a": 12345678901234567890}'), said(`{"a": ${BIG}}`));
    expect(await (await exact(path, body)).text()).toMatch(/"accepted":true.*"feedback"/);
    expect(bodies.at(-1)).toContain(`"const":${BIG}`);
  }
  plays(said(null, { tool_calls: [call('c2', `{"a": ${BIG}}`)] }, 'tool_calls'));
  const earlier = { role: 'assistant', content: [{ type: 'tool_use', id: 'c1', name: 'add', input: { a: 'BIG' } }] };
  const messages = [user('Hi?'), earlier, user([{ type: 'tool_result', tool_use_id: 'c1' }])];
  const reply = await exact('/v1/messages', { ...MESSAGE, messages, tools: [{ name: 'add', input_schema: schema }] });
  expect(await reply.text()).toContain(stream ? `"partial_json":"{\\"a\\":${BIG}}"` : `"input":{"a":${BIG}}`);
  expect(sent().messages[1].tool_calls[0].function.arguments).toBe(`{"a":${BIG}}`);
  await exact('/v1/responses', { ...RESPONSE, seed: 'BIG', tools: [{ ...FUNCTION, parameters: schema }] });
  expect(bodies.at(-1).split(BIG)).toHaveLength(3);
});

test('a task is played from either API', async () => {
  plays(said('7'), said('2'), said('7'), said('2'));
  const task = { model: 'guess', verk: { problem: { lowest: 0, numbers: 10, secret: 2 } } };
  const verk = { accepted: true, attempts: [{ feedback: 'Lower than 7.' }, { content: '2' }] };
  expect(await openai.responses.create(task)).toMatchObject({ output_text: '2', verk });
  expect(await anthropic.messages.create({ ...MESSAGE, ...task })).toMatchObject({ content: [{ text: '2' }], verk });
});

const BAD_SCHEMA = { type: 'object', properties: { a: { type: 'integr' } } };
test.each([
  ['previous_response_id', { previous_response_id: 'resp_1' }],
  ['conversation', { conversation: { id: 'conv_1' } }],
  ['background', { background: true }],
  ['prompt', { prompt: { id: 'pmpt_1' } }],
  ['messages', { messages: [user('Hi?')] }],
  ['input', { input: [] }],
  ['input[1].id', { input: [user('Hi?'), { type: 'item_reference', id: 'msg_0123' }] }],
  ['input[0].id', { input: [{ type: 'item_reference', id: `msg_${'0'.repeat(32)}_verk_eyJ0eXBl` }] }],
  ['input[0].type', { input: [{ type: 'web_search_call', id: 'ws_1' }] }],
  ['input[0].call_id', { input: [{ type: 'function_call_output', output: '' }] }],
  ['input[0].content[0].file_id', { input: [user([{ type: 'input_image', file_id: 'file_1' }])] }],
  ['input[0].content[0].file_url', { input: [user([{ type: 'input_file', file_url: 'http://127.0.0.1/a.pdf' }])] }],
  ['tools[1].type', { tools: [FUNCTION, { type: 'web_search' }] }],
  ['tool_choice.type', { tool_choice: { type: 'file_search' } }],
  ['max_output_tokens', { max_output_tokens: 0 }],
  ['text.format.schema', { text: { format: { type: 'json_schema', name: 'a' } } }],
  ['verk.maxAttempts', { verk: { maxAttempts: 40 } }],
  ['tool_choice', { tools: [FUNCTION], tool_choice: { type: 'function', name: 'sub' } }],
  [
    'input[2]',
    {
      ...{ model: 'guess', instructions: 'Be brief.', verk: { problem: { lowest: 0, numbers: 10, secret: 2 } } },
      input: [
        user('Hi?'),
        { type: 'function_call', call_id: 'c1', name: 'add', arguments: '{}' },
        { type: 'function_call_output', call_id: 'c1', output: 'lost' },
      ],
    },
  ],
  ['api_base', { api_base: 'http://127.0.0.1' }],
])('/v1/responses refuses %s by name', async (param, fields) => {
  const refusal = { status: 400, type: 'invalid_request_error', param };
  await expect(openai.responses.create({ ...RESPONSE, ...fields })).rejects.toMatchObject(refusal);
  expect(bodies).toEqual([]);
});

test.each([
  ['max_tokens', { max_tokens: undefined }],
  ['thread', { thread: { type: 'create' } }],
  ['container', { container: 'container_1' }],
  ['mcp_servers', { mcp_servers: [{ type: 'url', name: 'a', url: 'http://127.0.0.1' }] }],
  ['context_management', { context_management: { edits: [] } }],
  ['tools[0].type', { tools: [{ type: 'web_search_20250305', name: 'web_search' }] }],
  ['tools[0].input_schema', { tools: [{ name: 'add' }] }],
  ['messages[1]', { messages: [user('Hi?'), { role: 'assistant', content: '{' }] }],
  ['messages[0].content[0].type', { messages: [user([{ type: 'container_upload' }])] }],
  ['messages[0].content[0].source.type', { messages: [user([{ type: 'image', source: { type: 'file' } }])] }],
])('/v1/messages refuses %s by name', async (field, fields) => {
  const { status, error } = await anthropic.messages
    .create({ ...MESSAGE, ...fields }, { timeout: 1e5 })
    .catch((each) => each);
  expect([status, error.type, error.error.type]).toEqual([400, 'error', 'invalid_request_error']);
  expect(error.error.message.split(': ')[0]).toBe(field);
  expect(bodies).toEqual([]);
});

test.each([
  ['responses', 'text.format.schema', { text: { format: { type: 'json_schema', schema: BAD_SCHEMA } } }],
  ['responses', 'tools[0].parameters.properties', { tools: [{ ...FUNCTION, parameters: BAD_SCHEMA }] }],
  ['messages', 'tools[0].input_schema.properties', { tools: [{ ...TOOL, input_schema: BAD_SCHEMA }] }],
  ['messages', 'output_format.schema', { output_format: { type: 'json_schema', schema: BAD_SCHEMA } }],
  [
    'messages',
    'output_config.format.schema',
    { output_config: { format: { type: 'json_schema', schema: BAD_SCHEMA } } },
  ],
])('/v1/%s blames %s for a broken schema', async (api, field, fields) => {
  const reply = await post(`/v1/${api}`, { ...(api === 'responses' ? RESPONSE : MESSAGE), ...fields });
  expect([reply.status, (await reply.json()).error.message.slice(0, field.length)]).toEqual([400, field]);
});

test.each([
  [401, 'authentication_error', 'authentication_error', (path) => post(path, {}, { 'x-api-key': 'wrong' })],
  [404, 'invalid_request_error', 'not_found_error', (path) => fetch(`${path}/batches`)],
  [405, 'invalid_request_error', 'invalid_request_error', (path) => fetch(path)],
  [413, 'invalid_request_error', 'request_too_large', (path) => post(path, `[${'0,'.repeat(1e6)}0]`)],
  [429, 'rate_limit_error', 'rate_limit_error', (path) => post(path, {})],
])("a %i has each API's own shape", async (status, openAis, anthropics, send) => {
  env.RATE_LIMITER = { limit: async () => ({ success: status !== 429 }) };
  const [response, message] = [await send('/v1/responses'), await send('/v1/messages')];
  expect([response.status, message.status]).toEqual([status, status]);
  expect(await response.json()).toMatchObject({ error: { type: openAis, param: status === 413 ? 'body' : null } });
  const request_id = message.headers.get('request-id');
  expect(await message.json()).toMatchObject({ type: 'error', error: { type: anthropics }, request_id });
  if (status === 429) expect(message.headers.get('retry-after')).toBe('60');
});

test('a route that needs storage, or a doubled /v1, is told why', async () => {
  await expect(openai.responses.retrieve('resp_1')).rejects.toThrow(/404.*stores nothing/);
  await expect(openai.conversations.create()).rejects.toThrow(/404.*stores nothing/);
  await expect(anthropic.messages.countTokens(MESSAGE)).rejects.toThrow(/404.*tokenizer/);
  const doubled = anthropic.withOptions({ baseURL: 'http://127.0.0.1/v1' });
  await expect(doubled.messages.create(MESSAGE)).rejects.toThrow(/404.*use \/v1\/messages/);
});

test('a failure is raised by each SDK, also after the stream has begun, and is not tried again', async () => {
  env.HEARTBEAT_SECONDS = 0.01;
  plays(fault(500, { message: 'It broke.' }, 60));
  await expect(openai.responses.stream(RESPONSE).finalResponse()).rejects.toMatchObject({
    status: undefined,
    code: 'upstream_failed',
  });
  await expect(anthropic.messages.stream(MESSAGE).finalMessage()).rejects.toMatchObject({
    status: undefined,
    type: 'api_error',
  });
  await expect(openai.responses.create(RESPONSE, { maxRetries: 2 })).rejects.toMatchObject({ status: 502 });
  await expect(anthropic.messages.create(MESSAGE, { maxRetries: 2 })).rejects.toMatchObject({ status: 502 });
  expect(bodies).toHaveLength(4);
});

test("the operator's keys, models and log hold for both", async () => {
  const log = vi.spyOn(console, 'log').mockImplementation(() => {});
  onTestFinished(() => log.mockRestore());
  Object.assign(env, { ALLOWED_MODELS: 'tuned', API_KEYS: `first,${KEY}`, LOG_REQUESTS: true });
  await post('/v1/messages', MESSAGE, { 'x-api-key': KEY, authorization: 'Bearer another' });
  expect(log.mock.calls.map(([line]) => JSON.parse(line))).toMatchObject([
    { event: 'chat', attempts: 1, promptTokens: 10 },
    { event: 'request', path: '/v1/messages', status: 200, key: 2 },
  ]);
  await expect(openai.responses.create({ ...RESPONSE, model: 'dear' })).rejects.toMatchObject({ status: 404 });
  await expect(anthropic.messages.create({ ...MESSAGE, model: 'dear' })).rejects.toMatchObject({ status: 404 });
  const listed = [];
  for await (const model of anthropic.models.list()) listed.push(model);
  expect(listed.at(-1)).toMatchObject({ type: 'model', id: 'tuned', display_name: 'tuned' });
});

test("a listed origin may send Anthropic's headers, and read whether to try again", async () => {
  const origin = 'http://127.0.0.1:5173';
  env.CORS_ORIGINS = origin;
  const asked = 'x-api-key,anthropic-version';
  const preflight = await fetch('/v1/messages', {
    method: 'OPTIONS',
    headers: { origin, 'access-control-request-headers': asked },
  });
  expect(preflight.headers.get('access-control-allow-headers')).toBe(asked);
  const { headers } = await post('/v1/messages', MESSAGE, { origin });
  expect(headers.get('access-control-expose-headers')).toContain('X-Should-Retry');
});

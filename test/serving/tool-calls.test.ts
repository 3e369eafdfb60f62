// Tool calls through the served loop and through an evaluation, in the real workerd with a scripted upstream.
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import OpenAI from 'openai';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { createApp } from '../../edge/library.js';
import { close, listen } from '../../learner/base/listen.js';
import { serve } from '../../learner/tasks/serve.js';
import { runLoop } from '../../shared/index.js';
import { runVerk } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';
import { call, calling, refund, RULES, TOOLS } from '../support/support-desk.js';

let script = [];
let asked = [];
const upstream = createServer(async (request, response) => {
  if (request.method === 'GET') return response.end('{"data": [{"id": "m"}]}');
  asked.push(await json(request));
  const step = script.length > 1 ? script.shift() : script[0];
  const next = typeof step === 'function' ? step(asked.at(-1)) : step;
  const message = typeof next === 'string' ? { role: 'assistant', content: next } : next;
  response.end(JSON.stringify({ choices: [{ message, finish_reason: message.tool_calls ? 'tool_calls' : 'stop' }] }));
});
const plays = (...replies) => void ([script, asked] = [replies, []]);

const folder = scratchFolder();
const rulesFile = join(folder, 'rules.ts');
const { default: rules } = await import(`data:text/javascript,${encodeURIComponent(RULES)}`);
let edge, client, bindings;
beforeAll(async () => {
  writeFileSync(rulesFile, RULES);
  bindings = { UPSTREAM_URL: `http://127.0.0.1:${await listen(upstream, 0, '127.0.0.1')}/v1`, LOG_REQUESTS: false };
  edge = await serve({ env: rulesFile, bindings: { ...bindings, CHECK: 'rules' } });
  client = new OpenAI({ baseURL: `${edge.url}/v1`, apiKey: 'none', maxRetries: 0 });
});
afterAll(() => Promise.all([edge.stop(), close(upstream), upstream.closeAllConnections()]));

const user = (content) => ({ role: 'user', content });
const REQUEST = { model: 'm', messages: [user('My order is late.')], tools: TOOLS };
const REFUNDED = [
  ...REQUEST.messages,
  calling(refund('A71')),
  { role: 'tool', tool_call_id: 'c1', content: 'Refunded A71.' },
  user('ok'),
];
const ask = (body = {}) => client.chat.completions.create({ ...REQUEST, ...body });

/** The same app in this process, without CHECK unless `env` sets it. */
async function inProcess(body, environments = [], env = {}) {
  const request = { method: 'POST', body: JSON.stringify({ ...REQUEST, ...body }) };
  const app = createApp({ environments });
  const response = await app.request('http://127.0.0.1/v1/chat/completions', request, {
    ...bindings,
    TRUST_LOOPBACK: true,
    ...env,
  });
  return { status: response.status, ...(await response.json()) };
}

test('a call is mended by its schema and then by a rule, on the route as in runLoop', async () => {
  const replies = [refund('A17', 'slow'), refund('A17'), refund('A71')].map((each) => calling(each));
  plays(...replies);
  const { choices, verk } = await ask();
  expect(choices[0]).toMatchObject({ finish_reason: 'tool_calls', message: replies[2] });
  expect(verk).toMatchObject({ accepted: true, checked: true, reason: 'tool_call' });
  expect(asked[2].tools).toEqual(TOOLS);
  expect(asked[2].messages.slice(1)).toEqual([
    replies[0],
    { role: 'tool', tool_call_id: 'c1', content: expect.stringContaining('must be "damaged" or "late", not "slow"') },
    replies[1],
    { role: 'tool', tool_call_id: 'c1', content: 'No order A17.' },
  ]);
  const { message, ...outcome } = await runLoop({ task: rules, problem: REQUEST, model: () => replies.shift() });
  expect([outcome, message.toolCalls[0].name]).toEqual([verk, 'refund']);
});

test('each call gets its own result, in a history that a server can parse and with what it signed', async () => {
  const signed = { ...refund('A71'), extra_content: { google: { thought_signature: 'sig' } } };
  plays({ ...calling(signed, call('today', '{"a', 'c2')), reasoning_content: 'Hm.' }, calling(call('today', '')));
  const { choices, verk } = await ask();
  expect(asked[1].messages.slice(1)).toEqual([
    { ...calling(signed, call('today', {}, 'c2')), reasoning_content: 'Hm.' },
    { role: 'tool', tool_call_id: 'c1', content: expect.stringContaining('not run, since another was refused') },
    { role: 'tool', tool_call_id: 'c2', content: expect.stringContaining('not a JSON object: {"a') },
  ]);
  expect([verk.accepted, choices[0].message.tool_calls[0].function.arguments]).toEqual([true, '{}']);
});

test('the rules see the whole conversation, and prose after their refusal ends the loop', async () => {
  plays(calling(refund('A71', 'late', 'c2')), 'That is done. Anything else?');
  const { choices, verk } = await ask({ messages: REFUNDED });
  expect(verk).toMatchObject({ accepted: false, checked: true, reason: 'no_call' });
  expect([verk.attempts[0].feedback, choices[0].message.content]).toEqual([
    'A71 is refunded already.',
    'That is done. Anything else?',
  ]);
  expect(asked[0].messages).toEqual(REFUNDED);
});

test('prose is retried where a call is demanded, and is checked by the rules where none is', async () => {
  plays(calling(refund('A17')), 'Sorry.', calling(refund('A71')));
  expect((await ask({ tool_choice: 'required' })).verk).toMatchObject({ accepted: true, attempts: { length: 3 } });
  expect(asked[2].messages.at(-1)).toEqual(user('The reply must call a tool. The tools are: refund, today.'));
  plays('Something rude.', 'Hello.');
  expect((await ask({ model: 'chat', tools: undefined })).verk).toMatchObject({
    reason: 'accepted',
    attempts: { length: 2 },
  });
  expect(asked[0].model).toBe('chat');
});

test('a call that is never mended is marked so, and a check that throws is no pass', async () => {
  plays(calling(refund('A17')));
  expect((await ask()).verk).toMatchObject({ accepted: false, checked: true, reason: 'out_of_attempts' });
  plays('crash');
  await expect(ask()).rejects.toMatchObject({ status: 500, message: expect.stringMatching(/the rules broke$/) });
});

test('an operator can have such a call withheld', async () => {
  const withholding = { CHECK: 'rules', WITHHOLD_REFUSED: 'true' };
  const environments = [{ name: 'rules', ...rules }];
  plays(calling(refund('A17')));
  const error = { code: 'call_refused', message: expect.stringMatching(/No order A17\.$/) };
  expect(await inProcess({}, environments, withholding)).toMatchObject({ status: 400, error });
  plays(calling(refund('A17')), calling(refund('A71')));
  expect((await inProcess({}, environments, withholding)).verk.accepted).toBe(true);
});

test.each([
  [
    { tools: [{ type: 'function', function: { name: 'f', parameters: { type: 'dict' } } }] },
    'tools[0].function.parameters.type',
  ],
  [{ tool_choice: { type: 'function', function: { name: 'pay' } } }, 'tool_choice'],
  [{ tools: undefined, functions: [{ name: 'refund' }] }, 'functions'],
])('request %# is refused before anything is spent', async (body, param) => {
  plays('unused');
  await expect(ask(body)).rejects.toMatchObject({ status: 400, param });
  expect(asked).toEqual([]);
});

test('without a check the schemas are the check, and a faulty CHECK stops every chat', async () => {
  plays(calling(refund('A17', 'slow')), calling(refund('A17')));
  expect((await inProcess({})).verk).toMatchObject({ accepted: true, reason: 'tool_call', attempts: { length: 2 } });
  for (const CHECK of ['rulez', 'math']) {
    expect(await inProcess({}, [], { CHECK })).toMatchObject({
      status: 503,
      error: { message: expect.stringMatching(/^CHECK: /) },
    });
  }
});

test('beside a task that knows no calls, a call needs only its schema, and the answer is still graded', async () => {
  const verk = { problem: { env: 'math', answer: '7' } };
  plays(calling(call('calc', {})), calling(call('today', {})));
  expect((await inProcess({ verk })).verk).toMatchObject({
    accepted: true,
    reason: 'tool_call',
    attempts: { length: 2 },
  });
  plays(calling(call('calc', {})), '\\boxed{6}', '\\boxed{7}');
  expect((await inProcess({ verk })).verk).toMatchObject({ reason: 'accepted', attempts: { length: 3 } });
});

test('a task that model names sees the conversation, and may not drop a tool result', async () => {
  const verify = () => false;
  const tasks = [
    { name: 'sees', prompt: ({ messages }) => messages, verify, ...rules },
    { name: 'quotes', prompt: ({ messages }) => JSON.stringify(messages), verify, ...rules },
    { name: 'drops', prompt: ({ question }) => question, verify, ...rules },
  ];
  plays(calling(refund('A71', 'late', 'c2')), calling(refund('B20', 'late', 'c3')));
  const { verk } = await inProcess({ model: 'sees', messages: REFUNDED }, tasks);
  expect([verk.accepted, verk.attempts[0].feedback, asked[0].messages]).toEqual([
    true,
    'A71 is refunded already.',
    REFUNDED,
  ]);
  expect((await inProcess({ model: 'quotes', messages: REFUNDED }, tasks)).status).toBe(200);
  for (const messages of [REFUNDED, REFUNDED.with(2, { ...REFUNDED[2], content: 'ok' })]) {
    expect(await inProcess({ model: 'drops', messages }, tasks)).toMatchObject({
      status: 400,
      error: { param: 'messages[2]' },
    });
  }
});

test('a trainer of your own gets the tools, the verdict and the feedback from the API', async () => {
  const problem = { env: 'rules', messages: REFUNDED, tools: TOOLS, answer: calling(refund('B20')) };
  expect((await edge.client.prompts({ problems: [problem] })).prompts).toEqual([{ messages: REFUNDED, tools: TOOLS }]);
  const items = [calling(refund('B20')), calling(refund('A17')), 'Sorry.'].map((response) => ({ problem, response }));
  expect(await edge.client.verify([...items, { ...items[2], followsCall: true }], { feedback: true })).toMatchObject([
    { correct: true, accepted: true },
    {
      correct: false,
      accepted: false,
      feedbackMessages: [{ role: 'tool', tool_call_id: 'c1', content: 'No order A17.' }],
    },
    { correct: false, accepted: true, reason: 'missing_call' },
    { correct: false, accepted: false, noCall: true },
  ]);
});

test("a check's own verify takes the place of the comparison, once the schemas are met", async () => {
  const app = createApp({
    environments: [
      { name: 'loose', verify: ({ order }, _text, { calls }) => calls[0].arguments.order.toUpperCase() === order },
    ],
  });
  const problem = { ...REQUEST, env: 'loose', order: 'A71' };
  const items = [refund('a71'), refund('b20'), refund('A71', 'slow')].map((each) => ({
    problem,
    response: calling(each),
  }));
  const response = await app.request(
    '/v1/verify',
    { method: 'POST', body: JSON.stringify({ items }) },
    { OPEN_VERIFIERS: 'true', LOG_REQUESTS: false },
  );
  expect((await response.json()).results.map(({ reason }) => reason)).toEqual(['correct', 'wrong_answer', 'invalid']);
});

test('verk eval plays the same loop, and keeps rows without an answer out of Ver@K', async () => {
  const gold = calling(refund('A71'));
  const rows = [['right', gold], ['mends', gold], ['apologises', gold], ['other', gold], ['right'], ['apologises']];
  const data = join(folder, 'rows.jsonl');
  writeFileSync(
    data,
    rows.map(([text, ...answer]) => JSON.stringify({ messages: [user(text), ...answer], tools: TOOLS })).join('\n'),
  );
  plays(({ messages: [{ content }, ...history], tools }) => {
    if (!tools) return 'OK';
    if (content === 'right' || content === 'other') return calling(refund(content === 'right' ? 'A71' : 'B20'));
    if (history.length === 0) return calling(refund('A17'));
    return content === 'mends' ? gold : 'Sorry.';
  });
  const out = join(folder, 'eval');
  const flags = ['--url', bindings.UPSTREAM_URL, '--env', rulesFile, '--data', data, '--attempts', '3', '--out', out];
  const { stdout, stderr } = await runVerk(['eval', ...flags]);
  expect(stdout, stderr).toMatch(/no answer: accepted within 3 +0\.500/);
  expect(JSON.parse(readFileSync(join(out, 'summary.json'), 'utf8'))).toMatchObject({
    verAtK: { value: 2 / 4, count: 4 },
    passAtK: { value: 1 / 4 },
    falseAcceptShare: 1 / 4,
    meanAttempts: { value: 6 / 4 },
    withoutGold: { problems: 2, accepted: { value: 1 / 2 } },
  });
  const lines = readFileSync(join(out, 'trajectories.jsonl'), 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(lines[1].attempts).toMatchObject([
    { tool_calls: [refund('A17')], feedback: 'No order A17.' },
    { correct: true },
  ]);
});

// The playground of a Worker that serves a run through an upstream, and whose verifiers are open to all.
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import type { Browser, Page } from 'playwright-core';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { close, listen } from '../../learner/base/listen.js';
import { type LocalEdge, startLocalEdge } from '../../learner/workerd/local-edge.js';
import { chatReply } from '../support/engine-http.js';
import { launchChromium, openPage, screenshot } from './chromium.js';
import {
  choose,
  field,
  fitsItsWidth,
  holdBack,
  isInSight,
  letModelTry,
  MARKUP,
  messagesIn,
  press,
  settled,
  textOf,
} from './play-page.js';

const KEY = 'secret-playground-key';
const SERVING = {
  maxAttempts: 2,
  tasks: [
    { name: 'maze', env: 'maze', options: { size: 5 }, prompts: { system: 'Walk with care.' } },
    { name: 'math', env: 'math', prompts: { system: 'Be exact.', user: 'Solve: {problem}' } },
  ],
};
const OSLO = '{"city": "Oslo", "population": 700000}';

let browser: Browser, edge: LocalEdge;
/** What the upstream is to answer, in order, and the bodies that it got. */
let replies = [];
let received = [];
const upstream = createServer(async (request, response) => {
  if (request.method === 'POST') received.push(await json(request));
  const { status = 200, body } = request.method === 'POST' ? replies.shift() : { body: { data: [{ id: 'only' }] } };
  response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
});

beforeAll(async () => {
  const UPSTREAM_URL = `http://127.0.0.1:${await listen(upstream, 0, '127.0.0.1')}`;
  const bindings = { API_KEYS: KEY, OPEN_VERIFIERS: 'true', SERVING: JSON.stringify(SERVING), UPSTREAM_URL };
  [browser, edge] = await Promise.all([launchChromium(), startLocalEdge({ bindings })]);
});
afterEach(async () => {
  [replies, received] = [[], []];
  await Promise.all(browser.contexts().map((context) => context.close()));
});
afterAll(async () => {
  await Promise.all([browser.close(), edge.stop()]);
  await close(upstream);
});

async function open(view: string, look = undefined) {
  const opened = await openPage(browser, `${edge.url}/#${view}`, look);
  await opened.page.fill('#key', KEY);
  if (view === 'chat')
    await expect.poll(() => opened.page.inputValue('#chat-model'), { timeout: 120_000 }).toBe('only');
  return opened;
}

async function send(page: Page, ...answers) {
  replies = answers;
  await press(page, 'Send');
  return textOf(page, 'chat');
}

const lastCard = (page: Page) => page.locator('#chat-result .card').last();
const weatherCall = (id: string, unit: string) =>
  chatReply(null, 'tool_calls', {
    tool_calls: [
      { id, type: 'function', function: { name: 'get_weather', arguments: `{"city": "Oslo", "unit": "${unit}"}` } },
    ],
  });

test('the chat shows each attempt as text and in sight, and keeps all through a wait and an error', async () => {
  const { page, faults } = await open('chat', 'phone');
  const shown = await send(page, chatReply(MARKUP), chatReply(OSLO));
  expect(shown).toContain(MARKUP);
  expect(shown).toMatch(/Attempt 1.*Feedback\s+The reply is not JSON.*Attempt 2.*Oslo.*Accepted/s);
  expect(await isInSight(page.locator('#chat-result .attempt').last())).toBe(true);

  await page.fill('#chat-message', 'Another.');
  expect(await send(page, { status: 400, body: { error: { message: 'Not today.' } } })).toMatch(
    /Oslo.*Error.*Not today/s,
  );
  expect([await page.inputValue('#chat-message'), await isInSight(lastCard(page))]).toEqual(['Another.', true]);

  const held = await holdBack(page, '/v1/chat/completions');
  replies = [chatReply('No.'), chatReply('Never.')];
  await press(page, 'Send');
  await expect.poll(() => held.asked, { timeout: 120_000 }).toBe(1);
  expect(await page.innerText('#chat-result')).toMatch(/Oslo.*Waiting for the model/s);
  await page.fill('#chat-message', 'And a third.');
  await press(page, 'Send');
  held.release();
  expect(await textOf(page, 'chat')).toMatch(
    /Another\..*Never\..*Feedback, not sent since no retry followed.*Not accepted/s,
  );
  expect([held.asked, await page.inputValue('#chat-message')]).toEqual([1, 'And a third.']);
  expect(received.at(-2).messages.map(({ role }) => role)).toEqual(['user', 'assistant', 'user']);
  expect(faults.filter((fault) => !/status of 40[01]/.test(fault))).toEqual([]);
});

test('the chat shows the prompt that the model got, where that is not what was typed', async () => {
  const { page } = await open('chat');
  const refusal = {
    status: 400,
    body: { error: { message: "'response_format' of type 'json_schema' is not supported with this model." } },
  };
  await send(page, refusal, chatReply(OSLO));
  expect(received.at(-1).messages[0].content).toContain('fits this JSON Schema');
  expect(await messagesIn(lastCard(page))).toEqual([...received.at(-1).messages, { role: 'assistant', content: OSLO }]);

  await page.fill('#chat-model', 'math');
  await page.selectOption('#chat-kind', 'problem');
  await page.fill('#chat-check', '{"question": "What is 6 times 7?", "answer": "42"}');
  await page.fill('#chat-message', 'Hello there.');
  expect(await send(page, chatReply('\\boxed{42}'))).toMatch(
    /You wrote\s+Hello there\.\s+The model got this in its place/,
  );
  expect(received.at(-1).messages.at(-1).content).toBe('Solve: What is 6 times 7?');
  expect(await messagesIn(lastCard(page))).toEqual([
    ...received.at(-1).messages,
    { role: 'assistant', content: '\\boxed{42}' },
  ]);
  await screenshot(page, 'chat-task');
});

test('the chat sends tools, shows a call being mended, and takes its result', async () => {
  const { page } = await open('chat', 'phone');
  await page.selectOption('#chat-kind', 'tools');
  expect(await send(page, weatherCall('a', 'kelvin'), weatherCall('b', 'celsius'))).toMatch(
    /may call\s+get_weather.*Attempt 1: not accepted.*kelvin.*Feedback, as the result of get_weather.*Attempt 2: accepted.*celsius.*Accepted/s,
  );
  expect(received[0].tools[0].function.name).toBe('get_weather');
  expect((await messagesIn(lastCard(page))).at(-1)).toEqual({
    role: 'tool',
    content: received[1].messages.at(-1).content,
  });
  await screenshot(page, 'chat-call');

  await page.getByLabel('What get_weather returns').fill('{"degrees": 4}');
  expect(await send(page, chatReply('It is 4 degrees.'))).toMatch(
    /the result of get_weather\s+\{"degrees": 4\}.*It is 4 degrees/s,
  );
  expect(received[2].messages.slice(1)).toMatchObject([
    { role: 'assistant', tool_calls: [{ id: 'b' }] },
    { role: 'tool', tool_call_id: 'b', content: '{"degrees": 4}' },
  ]);
  expect(await fitsItsWidth(page)).toBe(true);
  await screenshot(page, 'chat-result');
});

test("the model's try: calls are graded, a refusal is no wrong answer, and an edit takes nothing down", async () => {
  const { page } = await open('play', 'phone');
  await choose(page, 'chat');
  replies = [weatherCall('a', 'kelvin'), weatherCall('b', 'celsius')];
  const shown = await letModelTry(page);
  expect(await shown.innerText()).toMatch(/Attempt 1: wrong.*as the result of get_weather.*Solved in 2 attempts/s);
  expect(await isInSight(shown.locator('.attempt').last())).toBe(true);

  const refusal = chatReply(null, 'stop', { refusal: 'I will not.' });
  await choose(page, 'math');
  replies = [refusal];
  expect(await (await letModelTry(page)).innerText()).toMatch(/Attempt 1: refused\s+I will not\.\s+The model refused/);
  await field(page, 'answer').fill('2');
  await settled(page);
  expect(await page.innerText('[data-view=play]')).toMatch(/has changed since the model tried it.*I will not/s);

  await page.getByRole('link', { name: 'Chat', exact: true }).click();
  await page.fill('#chat-model', 'only');
  expect(await send(page, refusal)).toMatch(/Attempt 1: refused\s+I will not\.\s+Unchecked: the model refused/);
  expect(await page.locator('#play-model-result .wrong, #chat-result .wrong').count()).toBe(0);
});

test('a key brings the task, options, wording and K of the run, which also beat those remembered', async () => {
  const { page } = await openPage(browser, `${edge.url}/#play`);
  const form = async () => {
    const [system, user] = await messagesIn(await settled(page));
    const rows = user.content.match(/^[*.SE]+$/gm).length;
    return [system.content, rows, await field(page, 'size').inputValue(), await page.inputValue('#play-attempts')];
  };
  expect(await (await choose(page, 'maze')).innerText()).not.toContain('with care');
  expect(await page.isVisible('#play-locked')).toBe(true);
  await page.fill('#key', KEY);
  expect(await form()).toEqual(['Walk with care.', 5, '5', '2']);

  await field(page, 'size').fill('9');
  await press(page, 'Generate');
  expect(await form()).toEqual(['Walk with care.', 9, '9', '2']);
  await page.reload();
  await settled(page);
  // The model is asked before the run has been read.
  const held = await holdBack(page, '/v1/serving');
  replies = [chatReply('Lost.'), chatReply('Lost.')];
  await page.fill('#key', KEY);
  await press(page, 'Let the model try');
  held.release();
  expect(await textOf(page, 'play-model')).toMatch(/Walk with care.*Not solved in 2 attempts/s);
  expect(await form()).toEqual(['Walk with care.', 5, '5', '2']);
});

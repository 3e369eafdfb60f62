import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import type { Browser, Locator, Page } from 'playwright-core';
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test } from 'vitest';
import { coinPolicy, type MockLearner, playing, startMockLearner } from '../../bench/api/mock-learner.js';
import { type LocalEdge, startLocalEdge } from '../../learner/workerd/local-edge.js';
import { VerkClient } from '../../shared/client.js';
import { chatReply, serveChat } from '../support/engine-http.js';
import { launchChromium, type LOOKS, openPage, screenshot, type WatchedPage } from './chromium.js';

const KEY = 'secret-playground-key';
const MARKUP = '</script><script>alert(1)</script><img src=x onerror=alert(2)>';

let browser: Browser;
let learner: MockLearner;
/** As `verk serve --learner` runs it. */
let local: LocalEdge;
/** As if deployed: it wants a key, and has no learner. */
let keyed: LocalEdge;

beforeAll(async () => {
  learner = await startMockLearner();
  [browser, local, keyed] = await Promise.all([
    launchChromium(),
    startLocalEdge({ bindings: { TRUST_LOOPBACK: true, ...learner.bindings } }),
    startLocalEdge({ bindings: { API_KEYS: KEY } }),
  ]);
});
afterEach(async () => {
  learner.handle = playing();
  await Promise.all(browser.contexts().map((context) => context.close()));
});
afterAll(() => Promise.all([browser.close(), local.stop(), keyed.stop(), learner.stop()]));

function open(view: string, edge = local, look?: keyof typeof LOOKS): Promise<WatchedPage> {
  return openPage(browser, `${edge.url}/#${view}`, look);
}

/** A panel's output, once its latest run has ended. */
async function settled(page: Page, panel: string): Promise<Locator> {
  const output = page.locator(`#${panel}-result[aria-busy=false] > .output`);
  await output.locator('.card').first().waitFor();
  return output;
}

const textOf = async (page: Page, panel: string): Promise<string> => (await settled(page, panel)).innerText();

async function runPolicy(page: Page, env: string): Promise<Locator> {
  await page.selectOption('#policy-env', env);
  await page.getByRole('button', { name: 'Run', exact: true }).click();
  return settled(page, 'policy');
}

test.each(['light', 'dark', 'phone'] as const)('every view fits and asks nothing outside: %s', async (look) => {
  const { page, faults, requests } = await open('', local, look);
  await page.emulateMedia({ reducedMotion: 'reduce' });
  const views = { math: 'MATH', maze: 'Maze', code: 'Code', group: 'Advantages', policy: 'Policy', api: 'API' };
  for (const [panel, name] of Object.entries(views)) {
    await page.getByRole('link', { name, exact: true }).press('Enter');
    const output = panel === 'policy' ? await runPolicy(page, 'markov') : await settled(page, panel);
    expect(await output.locator('.error').count()).toBe(0);
    expect(await page.locator(`#${panel}-result .curl pre`).innerText()).toContain(`curl -s '${local.url}/`);
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(page.viewportSize()?.width);
    await screenshot(page, `playground-${panel}-${look}`);
  }
  expect(await textOf(page, 'api')).toMatch(/POST \/v1\/rollouts[^]*maxAttempts integer, required, at least 1/);
  expect(await textOf(page, 'api')).toContain('GET /v1/relay');
  expect(requests.filter((url) => !url.startsWith(`${local.url}/`) && !url.startsWith('data:'))).toEqual([]);
  expect(faults).toEqual([]);
});

test('the page forbids inline and outside scripts', async () => {
  const policy = (await fetch(keyed.url)).headers.get('content-security-policy');
  expect(policy).toContain("default-src 'none'; script-src 'self';");
  expect(policy).not.toContain('unsafe');
});

test('MATH is typeset and graded, and a broken problem is an error', async () => {
  const { page } = await open('math');
  expect(await textOf(page, 'math')).toContain('Correct equivalent');
  expect(await page.locator('#math-result math').count()).toBe(5);
  await page.fill('#math-response', 'so \\boxed{3}');
  expect(await textOf(page, 'math')).toContain('Wrong wrong_answer');
  await page.fill('#math-answer', '');
  expect(await textOf(page, 'math')).toContain('Error broken_problem');
  expect(await page.locator('#math-result .verdict').count()).toBe(0);
});

test('markup and hostile LaTeX stay text', async () => {
  const { page, faults } = await open('math');
  const hostile = ['\\def\\a#1{\\a{#1#1}}\\a x', '\\href{javascript:alert(3)}{x}', '{'.repeat(900), 'x^'.repeat(9000)];
  await page.fill('#math-response', `${MARKUP} $\\text{${MARKUP}}$ ${hostile.map((tex) => `$${tex}$`).join(' ')}`);
  const output = await settled(page, 'math');
  for (const text of [MARKUP, ...hostile]) expect(await output.textContent()).toContain(text);
  expect(await output.locator('script, img, [href]').count()).toBe(0);
  expect(faults).toEqual([]);
});

test('the maze shows the path and the wall that it hit, and can be generated', async () => {
  const { page } = await open('maze');
  expect(await textOf(page, 'maze')).toContain('move 5 hits a wall');
  expect(await page.getAttribute('.picture .route', 'd')).toBe('M42,42L70,42L98,42L98,70L98,98');
  expect(await page.locator('.picture .fault[d^="M98,98L126,98m"]').count()).toBe(1);
  await page.fill('#maze-moves', 'rrddll dd rrrr uuu');
  await page.getByRole('button', { name: 'Up' }).press('Space');
  expect(await textOf(page, 'maze')).toContain('Correct');

  await page.press('#maze-seed', 'Enter');
  await page.locator('#maze-result').getByText('no_answer').waitFor();
  const { problems } = await new VerkClient({ url: local.url }).problems({ env: 'maze', size: 7, seed: 0 });
  expect(await page.inputValue('#maze-grid')).toBe(problems[0].grid);
});

test('a verdict flips by keyboard, and all four estimators follow', async () => {
  const { page } = await open('advantages');
  await page.selectOption('#group-baseline', 'leave-one-out');
  await page.click('#group-remove');
  await page.getByRole('button', { name: 'Trajectory 3, attempt 2' }).press('Space');
  expect(await page.evaluate('document.activeElement.id')).toBe('verdict-2-1');
  // The group is now [[1], [0, 1], [0, 0]].
  const rows = (await settled(page, 'group')).locator('table').first().locator('tbody tr');
  expect(await rows.count()).toBe(5);
  expect(await rows.nth(2).locator('td').allInnerTexts()).toEqual(['+0.500', '+1.000', '+1.000', '+1.000']);
  expect((await rows.nth(3).locator('td').allInnerTexts()).slice(0, 3)).toEqual(['−1.000', '−0.500', '0.000']);
});

test('it opens on what verk is, with a recorded correction, and a program gets its feedback', async () => {
  const { page, faults } = await open('');
  expect(await page.innerText('main')).toMatch(/correct itself[^]*Wrong[^]*Lower than 7[^]*Correct/);
  await page.click('nav a[href="#code"]');
  expect(await textOf(page, 'code')).toContain('median([10,9,2]) returned 2, not 9.');
  expect(faults).toEqual([]);
});

test('a policy fails, gets feedback and retries in each environment', async () => {
  const texts = [`${MARKUP} \\boxed{1} <answer>UUUUUUU</answer>`, '\\boxed{391}'];
  learner.handle = playing((group, sample) =>
    group.prompt.messages
      ? { tokens: [1], text: texts[sample.history.length], finishReason: 'stop' }
      : coinPolicy(group, sample),
  );
  const { page, faults } = await open('policy');
  expect(await (await runPolicy(page, 'markov')).innerText()).toMatch(
    /hidden trap at 2[78][^]*Feedback: Wrong\. Start again from state 21/,
  );
  expect(await (await runPolicy(page, 'maze')).locator('.picture .fault').count()).toBe(4);
  const math = await (await runPolicy(page, 'math')).innerText();
  expect(math).toContain('solved 4 of 4, 4 after feedback');
  expect(math).toContain(MARKUP);
  expect(math).toMatch(/Wrong[^]*Feedback: That answer is incorrect[^]*Correct/);
  expect(faults).toEqual([]);
});

test.each(['light', 'dark', 'phone'] as const)('a guess and a code are drawn, with their hints: %s', async (look) => {
  const { page, faults } = await open('policy', local, look);
  await page.emulateMedia({ reducedMotion: 'reduce' });
  for (const [env, guesses, hint] of [
    ['guess', ['8', '12'], /Feedback: (Higher|Lower) than 8/],
    ['mastermind', ['123', 'no idea'], /Feedback: \d in place, \d misplaced/],
  ] as const) {
    learner.handle = playing((_, { history }) => ({
      tokens: [0],
      text: guesses[history.length],
      finishReason: 'stop',
    }));
    const output = await runPolicy(page, env);
    expect(await output.innerText()).toMatch(hint);
    expect(await output.locator('svg.picture').count()).toBe(await output.locator('.attempt').count());
    expect(await page.evaluate('document.documentElement.scrollWidth <= innerWidth')).toBe(true);
    await screenshot(page, `playground-${env}-${look}`);
  }
  expect(faults).toEqual([]);
});

test('a learner of another environment is an error with advice', async () => {
  const error = { code: 'wrong_policy', message: 'the problem needs a language model' };
  learner.handle = (_request, response) => response.writeHead(422).end(JSON.stringify({ error }));
  const { page } = await open('policy');
  expect(await (await runPolicy(page, 'math')).innerText()).toMatch(/^Error wrong_policy[^]*plays another environment/);
});

test('a key gets in, and the curl command runs in a shell without showing it', async () => {
  const { page } = await open('math', keyed);
  expect(await textOf(page, 'math')).toMatch(/^Error unauthorized[^]*Key field/);
  await page.fill('#key', KEY);
  const answer = `f'(x) "$HOME" \`echo a\` \\\\ é\n!`;
  await page.fill('#math-response', `\\boxed{${answer}}`);
  await settled(page, 'math');
  const command = await page.innerText('#math-result .curl pre');
  expect(command).not.toContain(KEY);
  const { stdout } = await promisify(execFile)('sh', ['-c', command], {
    env: { PATH: process.env.PATH, VERK_API_KEY: KEY },
  });
  expect(JSON.parse(stdout).results[0].extracted).toBe(answer);

  await page.getByRole('link', { name: 'Policy' }).click();
  expect(await (await runPolicy(page, 'markov')).innerText()).toMatch(/no learner is attached[^]*verk sampler DIR/);
});

test('a late reply does not replace a newer one, and a lost one is an error', async () => {
  const { page } = await open('math');
  await settled(page, 'math');
  // Holds back the next reply after it has arrived in full, when aborting can no longer stop it.
  await page.evaluate(`{
    const real = fetch;
    window.fetch = async (...call) => {
      window.fetch = real;
      const body = await (await real(...call)).json();
      return { ok: true, json: () => new Promise((resolve) => (window.release = () => resolve(body))) };
    };
    undefined;
  }`);
  await page.fill('#math-response', '\\boxed{3}');
  await expect.poll(() => page.evaluate('typeof window.release'), { timeout: 120_000 }).toBe('function');
  await page.fill('#math-response', 'no box');
  await settled(page, 'math');
  await page.evaluate('release()');
  expect(await textOf(page, 'math')).toContain('no_answer');

  await page.route('**/v1/verify', (route) => route.abort());
  await page.fill('#math-response', '\\boxed{4}');
  expect(await textOf(page, 'math')).toMatch(/^Error unreachable/);
});

test('the chat shows each attempt with its feedback, as text, and keeps the conversation', async () => {
  const upstream = await serveChat(({ body }) =>
    chatReply(body.messages.length === 1 ? MARKUP : '{"city": "Oslo", "population": 700000}'),
  );
  const edge = await startLocalEdge({ bindings: { TRUST_LOOPBACK: true, UPSTREAM_URL: upstream.url } });
  onTestFinished(edge.stop);
  const { page, faults } = await open('chat', edge, 'phone');
  await expect.poll(() => page.inputValue('#chat-model')).toBe('only');
  await page.getByRole('button', { name: 'Send' }).press('Enter');
  const shown = await textOf(page, 'chat');
  expect(shown).toContain(MARKUP);
  expect(shown).toMatch(/Attempt 1.*Feedback: The reply is not JSON.*Attempt 2.*Oslo.*Accepted/s);
  await page.fill('#chat-message', 'Another.');
  await page.getByRole('button', { name: 'Send' }).press('Enter');
  await page.getByText('You: Another.').waitFor();
  expect(upstream.calls.at(-1).body.messages.map(({ role }) => role)).toEqual(['user', 'assistant', 'user']);
  expect(faults).toEqual([]);
});

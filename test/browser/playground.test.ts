import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import type { Browser } from 'playwright-core';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { type LocalEdge, startLocalEdge } from '../../learner/workerd/local-edge.js';
import { launchChromium, type LOOKS, openPage, screenshot, type WatchedPage } from './chromium.js';
import { attempt, choose, field, fitsItsWidth, letModelTry, settled, textOf } from './play-page.js';

const KEY = 'secret-playground-key';

let browser: Browser;
let local: LocalEdge;
/** As if deployed: it wants a key. */
let keyed: LocalEdge;

beforeAll(async () => {
  [browser, local, keyed] = await Promise.all([
    launchChromium(),
    startLocalEdge({ bindings: { TRUST_LOOPBACK: true } }),
    startLocalEdge({ bindings: { API_KEYS: KEY } }),
  ]);
});
afterEach(() => Promise.all(browser.contexts().map((context) => context.close())));
afterAll(() => Promise.all([browser.close(), local.stop(), keyed.stop()]));

function open(view: string, edge = local, look?: keyof typeof LOOKS): Promise<WatchedPage> {
  return openPage(browser, `${edge.url}/#${view}`, look);
}

test.each(['light', 'dark', 'phone'] as const)('every view fits and asks nothing outside: %s', async (look) => {
  const { page, faults, requests } = await open('', local, look);
  expect(await page.innerText('main')).toMatch(/correct itself.*wrong.*Lower than 7.*correct/s);
  for (const [panel, name] of Object.entries({ play: 'Play', group: 'Advantages', api: 'API' })) {
    await page.getByRole('link', { name, exact: true }).press('Enter');
    expect(await (await settled(page, panel)).locator('.error').count()).toBe(0);
    expect(await page.locator(`#${panel}-result .curl pre`).textContent()).toContain(`curl -s '${local.url}/`);
    expect(await fitsItsWidth(page)).toBe(true);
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

test('a verdict flips by keyboard, and all five estimators follow', async () => {
  const { page } = await open('advantages');
  await page.selectOption('#group-baseline', 'leave-one-out');
  await page.click('#group-remove');
  await page.getByRole('button', { name: 'Trajectory 3, attempt 2' }).press('Space');
  expect(await page.evaluate('document.activeElement.id')).toBe('verdict-2-1');
  // The group is now [[1], [0, 1], [0, 0]].
  const rows = (await settled(page, 'group')).locator('table').first().locator('tbody tr');
  expect(await rows.count()).toBe(5);
  const cells = (row: number) => rows.nth(row).locator('td').allInnerTexts();
  expect(await cells(2)).toEqual(['+0.500', '+1.000', '+1.000', '+1.000', '+1.000']);
  expect((await cells(3)).slice(0, 3)).toEqual(['−1.000', '−0.500', '0.000']);

  // While all failures have one value, AL is CAL.
  const [cal, , al] = (await cells(3)).slice(2);
  expect(al).not.toBe(cal);
  await page.getByLabel('Value of trajectory 2 after attempt 1').fill('0.5');
  await settled(page, 'group');
  expect((await cells(3))[4]).toBe(cal);
});

test('a key gets in, and the curl command runs in a shell without showing it', async () => {
  const { page } = await open('play', keyed);
  expect(await textOf(page)).toMatch(/^Error unauthorized[^]*Key field/);
  await page.fill('#key', KEY);
  await choose(page, 'math');
  const answer = `f'(x) "$HOME" \`echo a\` \\\\ é\n!`;
  await attempt(page, `\\boxed{${answer}}`);
  const command = await page.locator('#play-result .curl pre').last().textContent();
  expect(command).not.toContain(KEY);
  const { stdout } = await promisify(execFile)('sh', ['-c', command], {
    env: { PATH: process.env.PATH, VERK_API_KEY: KEY },
  });
  expect(stdout).toContain(`"extracted":${JSON.stringify(answer)}`);
  expect(await (await letModelTry(page)).innerText()).toMatch(/^Error not_configured[^]*verk serve --model RUN/);
});

test('a late reply does not replace a newer one, and a lost one is an error', async () => {
  const { page } = await open('play');
  await choose(page, 'math');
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
  await field(page, 'question').fill('The earlier one');
  await expect.poll(() => page.evaluate('typeof window.release'), { timeout: 120_000 }).toBe('function');
  await field(page, 'question').fill('The later one');
  await settled(page);
  await page.evaluate('release()');
  expect(await textOf(page)).toContain('The later one');

  await page.route('**/v1/verify', (route) => route.abort());
  expect(await attempt(page, '\\boxed{4}')).toContain('Error unreachable');
  expect(await page.inputValue('#play-attempt')).toBe('\\boxed{4}');
});

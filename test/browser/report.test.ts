import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Browser, Page } from 'playwright-core';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { runFolder, writeSweep } from '../../learner/sweeps/folder.js';
import { planSweep } from '../../learner/sweeps/plan.js';
import { runsOf } from '../../learner/sweeps/sweep.js';
import { writeSweepReport } from '../../learner/sweeps/write-sweep-report.js';
import * as made from '../../learner/reports/fixtures/runs.js';
import { serveReport } from '../../learner/reports/live/server.js';
import { writeReport } from '../../learner/reports/write-report.js';
import { appendMetrics } from '../../learner/runs/store/metrics.js';
import { type SampleTrajectory, writeSamples } from '../../learner/runs/store/samples.js';
import { logWarmStart } from '../../learner/runs/store/warm-start-log.js';
import { succeeds } from '../support/cli.js';
import { chatReply, serveChat } from '../support/engine-http.js';
import { scratchFolder } from '../support/scratch.js';
import { launchChromium, LOOKS, openPage, screenshot } from './chromium.js';
import { fitsItsWidth, messagesIn } from './play-page.js';

const { HOSTILE, MAZE, VIA_27, VIA_28, sample } = made;
const hostile = sample({ env: 'math', question: HOSTILE, answer: '1' }, HOSTILE + 'x'.repeat(300), '\\boxed{1}');

function runWith(steps: number, before: SampleTrajectory, after: SampleTrajectory): string {
  const folder = made.writeRun(scratchFolder(), made.trapConfig(`steps=${steps}`), made.risingRows(steps));
  writeSamples(folder, 0, [before]);
  writeSamples(folder, steps, [after]);
  return folder;
}

async function sweepWithFailure() {
  const folder = scratchFolder();
  const sweep = await planSweep('markov-trap', { seeds: 3, steps: 100, vary: ['groupSize=10,16'] });
  writeSweep(folder, { ...sweep, ended: { 'tl_groupSize=10_seed-0': HOSTILE } });
  for (const { name, config } of runsOf(sweep).slice(1)) {
    const pace = (1 + sweep.estimators.indexOf(config.estimator) + config.seed / 8) * (config.groupSize / 20);
    made.writeRun(runFolder(folder, name), config, made.risingRows(100, pace));
  }
  return folder;
}

const call = (id: string, name: string, text: string) => ({
  role: 'assistant',
  content: '',
  toolCalls: [{ id, name, arguments: text }],
});
const refund = {
  type: 'function',
  function: { name: 'refund', description: HOSTILE, parameters: { required: ['order'] } },
};
const unanswered = { response: '', correct: false, reason: 'no_gold' };
const refused = {
  ...{ ...unanswered, accepted: false, message: call('b', 'refund', `{"order": ${HOSTILE}`) },
  feedbackMessages: [{ role: 'tool', toolCallId: 'b', content: 'The arguments are not JSON.' }],
};
const withCalls = (last: object) => ({
  problem: { env: 'chat', messages: [{ role: 'user', content: 'Refund my order.' }] },
  tools: [refund],
  messages: [
    { role: 'user', content: 'Refund my order.' },
    call('a', 'find_orders', '{}'),
    { role: 'tool', toolCallId: 'a', content: '["A71"]' },
  ],
  attempts: [refused, { ...unanswered, ...last }],
});

const trap = made.trapProblem(28);
const sweep = await sweepWithFailure();
const PAGES = {
  trap: writeReport(runWith(140, sample(trap, VIA_28, VIA_28), sample(trap, VIA_28, VIA_27))),
  maze: writeReport(
    runWith(
      5000,
      sample(MAZE, '<answer>RD</answer>', '<answer>RRD</answer>'),
      sample(MAZE, '<answer>RD</answer>', '<answer>RRDDLL</answer>'),
    ),
  ),
  text: writeReport(runWith(0, hostile, hostile)),
  sweep: writeSweepReport(sweep).path,
};

let browser: Browser;
beforeAll(async () => void (browser = await launchChromium()));
afterAll(() => browser?.close());

/** The labels that stick out of their picture. */
function clippedLabels(page: Page): Promise<string[]> {
  return page.$$eval('svg text', (texts) =>
    texts
      .filter((text) => {
        const [inner, outer] = [text, text.closest('svg')].map((element) => element.getBoundingClientRect());
        return inner.left < outer.left - 1 || inner.right > outer.right + 1 || inner.bottom > outer.bottom + 1;
      })
      .map((text) => text.textContent),
  );
}

it.each(Object.keys(PAGES).flatMap((name) => Object.keys(LOOKS).map((look) => [name, look])))(
  'shows the %s report (%s) whole, from one file',
  async (name, look) => {
    const url = pathToFileURL(PAGES[name]).href;
    const { page, faults, requests } = await openPage(browser, url, look);
    await screenshot(page, `report-${name}-${look}`);
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(LOOKS[look].viewport.width);
    expect(await clippedLabels(page)).toEqual([]);
    const background = await page.evaluate('getComputedStyle(document.body).backgroundColor');
    expect(background === 'rgb(255, 255, 255)').toBe(look !== 'dark');
    expect(await page.locator('script, img').count()).toBe(0);
    expect({ faults, requests }).toEqual({ faults: [], requests: [url] });
    await page.close();
  },
);

it('shows tools, calls and their results, and no verdict where there is no answer', async () => {
  const path = writeReport(
    runWith(
      10,
      withCalls({ reason: 'refusal', message: { role: 'assistant', content: '', refusal: 'I will not.' } }),
      withCalls({ accepted: true, message: call('c', 'refund', '{"order": "A71"}') }),
    ),
  );
  const { page, faults } = await openPage(browser, pathToFileURL(path).href, 'phone');
  await screenshot(page, 'report-calls');
  expect([await fitsItsWidth(page), await page.locator('script, img').count(), faults]).toEqual([true, 0, []]);
  const [before, after] = await page.locator('.conversation').allInnerTexts();
  expect(before).toMatch(/Attempt 2: refused\s+I will not\./);
  expect(after).toMatch(
    /may call\s+refund .*Calls find_orders.*the result of find_orders\s+\["A71"\].*Attempt 1: not accepted.*as the result of refund\s+The arguments are not JSON.*Attempt 2: accepted.*Calls refund\s+\{"order": "A71"\}/s,
  );
  expect(await page.locator('.attempt:is(.wrong, .correct)').count()).toBe(0);
  expect(await page.innerText('body')).toContain('1 had no answer. Accepted before: 0. Accepted after: 1.');
  expect(await page.innerText('body')).not.toMatch(/Solved before|not recorded/);

  await page.goto(pathToFileURL(PAGES.trap).href);
  expect(await page.locator('.conversation').first().innerText()).toContain('Go from state 21 to state 29');
  await page.close();
});

it.each(['light', 'dark'])('shows an exported plot by itself (%s)', async (look) => {
  const { page, faults } = await openPage(browser, pathToFileURL(join(sweep, 'plots/ver-at-k.svg')).href, look);
  expect(await page.locator('parsererror').count()).toBe(0);
  expect(await page.locator('.curve').count()).toBe(8);
  expect(await clippedLabels(page)).toEqual([]);
  expect(faults).toEqual([]);
  await page.close();
});

it('follows a live run to its end, with model output as text and an opened table left open', async () => {
  const folder = made.writeRun(scratchFolder(), made.trapConfig('steps=20'), made.risingRows(0));
  for (const step of [0, 10, 20]) writeSamples(folder, step, [hostile]);
  const live = await serveReport(folder, 0);
  const { page, faults } = await openPage(browser, live.url);
  await page.getByText('Live: this page follows').waitFor();
  await page.getByText('Every evaluation').click();

  appendMetrics(folder, made.evalRow(10, 0.812));
  await page.getByRole('cell', { name: '0.812' }).last().waitFor();
  expect(await page.locator('.attempt pre').first().textContent()).toBe(hostile.attempts[0].response);

  appendMetrics(folder, made.evalRow(20, 0.934));
  await live.stop();
  await page.getByText('The run has ended').waitFor();
  expect(await page.getByRole('cell', { name: '0.934' }).last().isVisible()).toBe(true);
  expect(await page.locator('main script, main img').count()).toBe(0);
  expect(faults).toEqual([]);
});

it('shows the warm start live, keeps what is open and selected, and follows a resumed run', async () => {
  const folder = made.writeRun(scratchFolder(), made.trapConfig('steps=20'), []);
  logWarmStart(folder, 1, 2.5);
  let live = await serveReport(folder, 0);
  const { page } = await openPage(browser, live.url);
  await page.getByText(/^1 of \d+ steps done/).waitFor();
  logWarmStart(folder, 2, 1.5);
  await page.getByText(/^2 of \d+ steps done/).waitFor();

  for (const step of [0, 10, 20]) writeSamples(folder, step, [sample(trap, VIA_28, VIA_27)]);
  for (const step of [0, 10]) appendMetrics(folder, made.evalRow(step, 0.5));
  await page.getByText('Before: step 0').first().waitFor();
  const problem = page.locator('details:has(> summary:text-is("The problem"))').first();
  await problem.locator('summary').click();
  await page.locator('.attempt pre').first().selectText();
  await live.stop();
  await page.getByText('The run has ended').waitFor();

  appendMetrics(folder, made.evalRow(20, 0.934));
  live = await serveReport(folder, 0);
  await page.getByText('Live: this page follows').waitFor();
  await page.getByText('After: step 20').first().waitFor();
  expect(await problem.evaluate((details) => details.open)).toBe(true);
  expect((await page.evaluate('String(getSelection())')).trim()).toBe(VIA_28.join(' '));
  await live.stop();
});

it.each([[[]], [['--shuffle-hints']]])(
  "an evaluation's report has the messages that the server got: %j",
  async (flags) => {
    const server = await serveChat(({ body }) =>
      chatReply(`\n<i>Try</i> ${body.messages.length}`, body.messages.length === 1 ? 'length' : 'stop'),
    );
    const out = join(scratchFolder(), 'evaluation');
    await succeeds([
      ...['eval', '--env', 'guess', '--url', server.url, '--out', out, ...flags],
      ...['--problems', '5', '--samples', '1', '--attempts', '3'],
    ]);
    const { page } = await openPage(browser, pathToFileURL(join(out, 'report.html')).href);
    const conversations = await Promise.all((await page.locator('.conversation').all()).map(messagesIn));
    const received = server.calls.map(({ body }) => body?.messages);
    expect(conversations.filter(({ length }) => length === 6).length).toBeGreaterThan(2);
    for (const messages of conversations) {
      expect(received).toContainEqual(messages.slice(0, -1));
      expect(messages.at(-1).content).toBe(`\n<i>Try</i> ${messages.length - 1}`);
    }
    const first = page.locator('details:has(.conversation)').first();
    expect(await first.textContent()).toMatch(/^Problem [1-5]: Guess my number.*cut off.*not sent to the model/s);
    await first.locator('summary').first().click();
    await screenshot(page, 'report-evaluation');
  },
);

it("an evaluation's report of chats has their tools, calls and feedback", async () => {
  const calling = (order: unknown) => ({
    tool_calls: [{ id: 'a', type: 'function', function: { name: 'refund', arguments: JSON.stringify({ order }) } }],
  });
  const server = await serveChat(({ body }) =>
    chatReply(null, 'tool_calls', calling(body.messages.length === 1 ? undefined : 'A71')),
  );
  const [data, out] = ['chats.jsonl', 'evaluation'].map((name) => join(scratchFolder(), name));
  const rows = [
    [
      { role: 'user', content: 'Refund A71.' },
      { role: 'assistant', ...calling('A71') },
    ],
    [{ role: 'user', content: 'Refund it.' }],
  ];
  writeFileSync(data, rows.map((messages) => JSON.stringify({ messages, tools: [refund] })).join('\n'));
  await succeeds(['eval', '--env', 'chat', '--data', data, '--url', server.url, '--out', out, '--samples', '1']);
  const { page } = await openPage(browser, pathToFileURL(join(out, 'report.html')).href);
  const [answered, without] = await page.locator('.conversation').allTextContents();
  expect(answered).toMatch(
    /may call.*Attempt 1: wrong.*Calls refund\{\}.*as the result of refund.*Attempt 2: correct/s,
  );
  expect(without).toMatch(/Refund it.*Attempt 1: not accepted.*as the result of refund.*Attempt 2: accepted/s);
  expect(await page.innerText('body')).toMatch(/Never solved: 0 of 1.*accepted after feedback: 1 of 1/s);
});

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Browser, Page } from 'playwright-core';
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test } from 'vitest';
import { playing, startMockLearner } from '../support/stand-ins/mock-learner.js';
import { serve } from '../../learner/tasks/serve.js';
import { startVerk, succeeds, tinyRun } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';
import { launchChromium, openPage, screenshot } from './chromium.js';
import {
  attempt,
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
const TASKS = {
  'reverse.ts': `export default {
    generate: (rng) => ({ word: rng.pick(['stone', 'river', 'cloud']) }),
    prompt: ({ word }) => [{ role: 'system', content: 'Be brief.' }, { role: 'user', content: 'Reverse: ' + word }],
    liveCheck: (_, response) => response.length === 5 || { accepted: false, feedback: 'Five letters, <b>please</b>.' },
    verify: ({ word }, response) =>
      response === [...word].reverse().join('') || { correct: false, score: 0.25, feedback: 'Five letters, <b>please</b>.' },
  };`,
  'double.py': `
def generate(rng):
    return {"n": rng.randint(100, 999)}

def prompt(problem):
    return f"Double: {problem['n']}"

def verify(problem, response):
    return response == str(2 * problem["n"]) or {"correct": False, "feedback": f"{response} is not it."}
`,
};

let browser: Browser, learner, local, keyed;
beforeAll(async () => {
  const folder = scratchFolder();
  for (const [name, source] of Object.entries(TASKS)) writeFileSync(join(folder, name), source);
  learner = await startMockLearner();
  [browser, local, keyed] = await Promise.all([
    launchChromium(),
    serve({ env: fileURLToPath(new URL('../../template/task.ts', import.meta.url)), bindings: learner.bindings }),
    serve({
      env: Object.keys(TASKS).map((name) => join(folder, name)),
      host: '127.0.0.1',
      bindings: { API_KEYS: KEY },
    }),
  ]);
});
afterEach(async () => {
  learner.handle = playing();
  await Promise.all(browser.contexts().map((context) => context.close()));
});
afterAll(() => Promise.all([browser.close(), local.stop(), keyed.stop(), learner.stop()]));

const open = (edge = local, look = undefined) => openPage(browser, `${edge.url}/#play`, look);

async function tabTo(page: Page, id: string, key = 'Tab') {
  for (let presses = 0; (await page.evaluate('document.activeElement.id')) !== id; presses++) {
    if (presses > 40) throw new Error(`the keyboard does not reach #${id}`);
    await page.keyboard.press(key);
  }
}

test.each([
  ['reverse', (word) => [...word].reverse().join(''), 'Five letters, <b>please</b>.'],
  ['double', (n) => String(2 * n), 'no is not it.'],
])('a new task, %s, is played to the end on a phone, by keyboard, with a key', async (task, solve, feedback) => {
  const { page, faults } = await open(keyed, 'phone');
  const { keyboard } = page;
  expect(await textOf(page)).toContain('Enter a key');
  await tabTo(page, 'key');
  await keyboard.type(KEY.slice(0, -1));
  expect(await textOf(page)).toContain('does not accept the key');
  await keyboard.type(KEY.at(-1));
  expect(await textOf(page)).not.toContain('key');

  await tabTo(page, 'play-task');
  await keyboard.type(task);
  const opening = await messagesIn(await settled(page));
  const answer = solve(opening.at(-1).content.split(': ')[1]);
  await tabTo(page, 'play-attempt');
  for (const text of ['no', answer]) {
    await keyboard.type(text);
    await keyboard.press('Control+Enter');
    await settled(page);
  }
  expect(opening.map(({ role }) => role)).toEqual(task === 'reverse' ? ['system', 'user'] : ['user']);
  expect(await messagesIn(await settled(page))).toEqual([
    ...opening,
    { role: 'assistant', content: 'no' },
    { role: 'user', content: feedback },
    { role: 'assistant', content: answer },
  ]);
  expect(await textOf(page)).toMatch(/Attempt 1: wrong.*Attempt 2: correct.*Solved in 2 attempts/s);
  if (task === 'reverse') expect(await textOf(page)).toContain('score 0.25 · rejected by the live check');
  expect(await fitsItsWidth(page)).toBe(true);
  await screenshot(page, `play-${task}`);
  expect(faults.filter((fault) => !fault.includes('401'))).toEqual([]);
});

test("the page opens on the operator's own task, whose right answer gets no hint", async () => {
  const { page } = await open();
  expect(await textOf(page)).toContain('Guess 1-7.');
  await choose(page, 'task', { secret: 3 });
  expect(await attempt(page, '4')).toContain('Lower.');
  expect((await attempt(page, '3')).split('Attempt 2: correct')[1]).not.toContain('Lower');
});

test.each(['dark', 'phone'] as const)('every built-in task can be played, and fits: %s', async (look) => {
  const { page, faults, requests } = await open(local, look);
  const wrong = { guess: '99', mastermind: '123', markov: '1 2', maze: '<answer>UUU</answer>' };
  for (const task of ['guess', 'mastermind', 'markov', 'maze', 'math', 'code', 'json']) {
    await choose(page, task);
    for (let k = 1; k <= 3; k++) {
      expect(await attempt(page, wrong[task] ?? '0')).toContain(`Attempt ${k}: wrong`);
      expect(await isInSight(page.locator('#play-result .attempt > b').last())).toBe(true);
    }
    expect(await textOf(page)).toContain('Not solved in 3 attempts');
    // The last attempt gets no feedback, as in training.
    expect((await messagesIn(await settled(page))).map(({ role }) => role[0]).join('')).toBe('uauaua');
    expect(await fitsItsWidth(page)).toBe(true);
    await screenshot(page, `play-${task}-${look}`);
  }
  expect(requests.filter((url) => !url.startsWith(`${local.url}/`) && !url.startsWith('data:'))).toEqual([]);
  expect(faults).toEqual([]);
});

test('MATH: a copied question is wrong, prices are no formula, and the answer is shown as it was read', async () => {
  const { page } = await open();
  const question = 'She has $48 in April and $24 in May. Is $2^3$ or $x$ more than 23?';
  await choose(page, 'math', { question, answer: '23' });
  expect(await field(page, 'question').inputValue()).toBe(question);
  const formulas = await page.locator('#play-result math').allTextContents();
  // The third is the prompt's own empty box.
  expect(formulas.map((text) => text.trim())).toEqual(['23', 'x', '']);
  expect(await attempt(page, question)).toContain('Attempt 1: wrong');
  expect(await attempt(page, '\\boxed{2 3}')).toContain('Read as 2 3');
  await field(page, 'answer').fill('');
  expect(await attempt(page, '\\boxed{23}')).toContain('Error broken_problem');
  expect(await page.locator('#play-result .attempt:is(.wrong, .correct)').count()).toBe(0);
});

test('an edit of the gold grades the attempts anew, and a change of task or a reload loses no text', async () => {
  const { page, faults } = await open();
  await choose(page, 'math', { question: 'What is 6 times 7?', answer: '41' });
  expect(await attempt(page, '\\boxed{42}')).toContain('Attempt 1: wrong');
  await page.fill('#play-attempt', 'Half a thought');
  await field(page, 'answer').fill('');
  expect(await textOf(page)).toMatch(/boxed\{42\}.*Error broken_problem/s);
  await field(page, 'answer').fill('42');
  expect(await textOf(page)).toMatch(/Attempt 1: correct.*Solved in 1 attempt/s);

  await choose(page, 'json');
  await field(page, 'schema').fill('{"half');
  await page.fill('#play-paste', '{"question');
  await choose(page, 'math');
  expect(await page.inputValue('#play-attempt')).toBe('Half a thought');
  await page.reload();
  expect(await textOf(page)).toMatch(/6 times 7.*Attempt 1: correct/s);
  await choose(page, 'json');
  expect([await field(page, 'schema').inputValue(), await page.inputValue('#play-paste')]).toEqual([
    '{"half',
    '{"question',
  ]);
  expect(faults).toEqual([]);
});

test('a second Send spends no attempt, and what is typed during the wait stays', async () => {
  const { page } = await open();
  const attempts = async () => (await settled(page)).locator('[data-role=assistant]').allTextContents();
  await choose(page, 'code');
  await attempt(page, 'const median = 1;');
  await press(page, 'Send the attempt');
  expect(await attempts()).toEqual(['const median = 1;']);

  await choose(page, 'task', { secret: 3 });
  await attempt(page, '7');
  await press(page, 'Send the attempt');
  expect([await attempts(), await page.innerText('#play-hint')]).toEqual([['7'], 'Write an attempt first.']);

  const held = await holdBack(page, '/v1/verify');
  await page.fill('#play-attempt', '6');
  await press(page, 'Send the attempt');
  await expect.poll(() => held.asked, { timeout: 120_000 }).toBe(1);
  await page.fill('#play-attempt', '5');
  await press(page, 'Send the attempt');
  held.release();
  expect([await attempts(), await page.inputValue('#play-attempt')]).toEqual([['7', '6'], '5']);
});

test('a missing key or K is named, and what was typed before the key stays', async () => {
  const { page } = await open(keyed);
  expect(await (await letModelTry(page)).innerText()).toMatch(/^Error unauthorized.*Enter a key/s);
  await page.fill('#play-attempt', 'early');
  await page.fill('#play-attempts', '');
  await page.fill('#key', KEY);
  const advice = /^Error invalid_field\s+The number of attempts, K, must be a whole number, 1 or more$/;
  expect(await textOf(page)).toMatch(advice);
  expect(await page.inputValue('#play-attempt')).toBe('early');
  for (const k of ['0', '1.5']) {
    await page.fill('#play-attempts', k);
    expect([await textOf(page), await (await letModelTry(page)).innerText()]).toEqual(
      Array(2).fill(expect.stringMatching(advice)),
    );
  }
});

test('markov says what to do, and the example in its rules is a right path', async () => {
  const { page } = await open();
  await choose(page, 'markov', { hubs: 3, statesPerHub: 3, start: 3 });
  expect(await textOf(page)).toMatch(/Go from state 3 to state 8 in the fewest moves\. A hub has 3 states.*tokens 3/s);
  expect(await attempt(page, '4')).toMatch(/Feedback\s+Wrong\. Start again from state 3\..*tokens 9 3/s);

  await choose(page, 'markov', { hubs: 2, statesPerHub: 6, start: 3 });
  const [, example] = /such as "(.*?)"/.exec(await page.innerText('#play-rules'));
  expect(await attempt(page, example)).toContain('Attempt 1: correct');
  await screenshot(page, 'play-markov-rules');
});

test('a chat problem is played by writing calls', async () => {
  const { page, faults } = await open(local, 'phone');
  const callWith = async (text: string) => {
    await page.getByLabel('Arguments').fill(text);
    await press(page, 'Send the attempt');
    return textOf(page);
  };
  expect(await (await choose(page, 'chat')).innerText()).toMatch(/Tools that the model may call\s+get_weather/);
  await press(page, 'Add a call to get_weather');
  expect(JSON.parse(await page.getByLabel('Arguments').inputValue())).toEqual({ city: '', unit: null });
  expect(await callWith(`{"city": ${MARKUP}`)).toContain(`{"city": ${MARKUP}`);
  expect(await callWith('{"city": "Oslo", "unit": "kelvin"}')).toMatch(
    /Attempt 2: wrong.*Calls get_weather.*Feedback, as the result of get_weather.*celsius/s,
  );
  await screenshot(page, 'play-chat');
  expect(await callWith('{"unit": "celsius", "city": "Oslo"}')).toContain('Solved in 3 attempts');
  expect((await messagesIn(await settled(page))).map(({ role }) => role)).toEqual(['user', 'tool', 'tool']);
  expect(await fitsItsWidth(page)).toBe(true);

  await field(page, 'answer').fill('');
  const shown = await textOf(page);
  expect(shown).toMatch(/Attempt 2: not accepted.*Attempt 3: accepted.*Accepted after 3 attempts, with no answer/s);
  expect(shown).not.toMatch(/: wrong|: correct|olved/);
  expect(await page.locator('#play-result :is(.wrong, .correct)').count()).toBe(0);

  await callWith('{}');
  await press(page, 'Remove');
  expect(await attempt(page, 'Which Oslo?')).toMatch(/words after a refused call.*Not accepted in 2 attempts/s);

  // A field that takes text or an object takes either, whatever it had.
  await field(page, 'answer').fill('Ask which one.');
  expect(await textOf(page)).toContain('Attempt 1: wrong');
  await field(page, 'tool_choice').fill('{"type": "function", "function": {"name": "get_time"}}');
  expect(await textOf(page)).toMatch(/Error broken_problem.*tool_choice.*get_time/s);
  expect(faults).toEqual([]);
});

test('markup and hostile LaTeX stay text', async () => {
  const { page, faults } = await open();
  const hostile = ['\\def\\a#1{\\a{#1#1}}\\a x', '\\href{javascript:alert(3)}{x}', '{'.repeat(900), 'x^'.repeat(9000)];
  await choose(page, 'math');
  await attempt(page, `${MARKUP} $\\text{${MARKUP}}$ ${hostile.map((tex) => `$${tex}$`).join(' ')}`);
  const typeset = (await settled(page)).locator('details');
  for (const text of [MARKUP, ...hostile]) expect(await typeset.textContent()).toContain(text);
  expect(await (await settled(page)).locator('script, img, [href]').count()).toBe(0);
  expect(faults).toEqual([]);
});

test('code: hidden tests may be left out, and a reload keeps the program', async () => {
  const { page } = await open();
  const program = '```js\nfunction median(xs) { return xs.sort()[1]; }\n```';
  await choose(page, 'code');
  await field(page, 'hiddenTests').fill('');
  await settled(page);
  expect(await attempt(page, program)).toContain('median([10,9,2]) returned 2, not 9.');
  await page.reload();
  expect(await textOf(page)).toContain('Give the median');
  expect([await page.inputValue('#play-attempt'), await field(page, 'hiddenTests').inputValue()]).toEqual([
    program,
    '',
  ]);
});

test('maze: each is new and not yet wrong, its columns line up, and the picture follows the moves', async () => {
  const { page } = await open();
  const first = await (await choose(page, 'maze')).innerText();
  await page.getByRole('button', { name: 'Generate' }).click();
  expect(await textOf(page)).not.toBe(first);
  expect(await textOf(page)).not.toMatch(/wrong/i);
  const font = await page.locator('#play-result pre[data-role]').evaluate((pre) => getComputedStyle(pre).fontFamily);
  expect(font).toContain('monospace');

  await field(page, 'size').fill('31');
  await page.getByRole('button', { name: 'Generate' }).click();
  await settled(page);
  await page.locator('#play-preview[aria-busy=false]').waitFor({ state: 'attached' });
  const { width, height } = await page.locator('#play-preview svg').boundingBox();
  expect(height).toBeCloseTo(width, 0);
  await screenshot(page, 'play-maze-31');

  await choose(page, 'maze', { grid: '*****\n*S..*\n***.*\n*E..*\n*****' });
  for (const move of 'RRDDLLU') await page.getByRole('button', { name: move, exact: true }).click();
  await page.getByRole('button', { name: 'Undo' }).click();
  await page.locator('#play-preview .route[d="M42,42L70,42L98,42L98,70L98,98L70,98L42,98"]').waitFor();
  await page.getByRole('button', { name: 'Send the attempt' }).click();
  expect(await textOf(page)).toContain('Solved in 1 attempt.');
});

test('the attached model gets the same problem, and its messages are those shown', async () => {
  const [texts, prompts] = [[`${MARKUP} \\boxed{1}`, '\\boxed{391}'], []];
  learner.handle = playing(({ prompt }, { history }) => {
    prompts.push([
      ...prompt.messages,
      ...history.flatMap(({ text, feedback }) => [{ role: 'assistant', content: text }, ...feedback.messages]),
    ]);
    return { tokens: [1], text: texts[history.length], finishReason: history.length ? 'stop' : 'length' };
  });
  const { page, faults } = await open();
  await choose(page, 'math', { question: 'What is 17 times 23?', answer: '391' });
  const shown = await letModelTry(page);
  expect(await messagesIn(shown)).toEqual([...prompts.at(-1), { role: 'assistant', content: texts[1] }]);
  expect(await shown.innerText()).toMatch(/Attempt 1: wrong · cut off.*Solved in 2 attempts/s);
  expect(faults).toEqual([]);
});

test('the form follows the attached run, and other options are refused with what it was trained on', async () => {
  const run = join(scratchFolder(), 'run');
  await succeeds(tinyRun(run, 0, { 'env.hubs': 3, 'env.statesPerHub': 4, maxAttempts: 4 }));
  const served = startVerk(['serve', '--model', run, '--port', '0']);
  onTestFinished(() => served.child.kill() && served.done);
  const [url] = await served.sees(/http:\/\/127\.0\.0\.1:\d+/);
  const { page } = await open({ url });
  await settled(page);
  const form = ['#play-task', '#play-attempts'].map((id) => page.inputValue(id));
  expect(await Promise.all([...form, field(page, 'hubs').inputValue()])).toEqual(['markov', '4', '3']);
  expect(await (await letModelTry(page)).innerText()).toMatch(/Attempt 1: .*olved in \d attempt/s);
  await screenshot(page, 'play-run');

  await field(page, 'hubs').fill('2');
  await field(page, 'statesPerHub').fill('6');
  await page.getByRole('button', { name: 'Generate' }).click();
  await settled(page);
  expect(await (await letModelTry(page)).innerText()).toMatch(
    /^Error wrong_policy.*trained on markov with 3 hubs of 4 states.*is markov with 2 hubs of 6 states/s,
  );
});

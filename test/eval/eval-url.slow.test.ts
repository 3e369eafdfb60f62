import { appendFileSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { evaluate } from '../../learner/eval/run-evaluation.js';
import { range } from '../../shared/arrays.js';
import { readLines, verk, writeSevens } from '../support/engine-fixtures.js';
import { chatReply, serveChat } from '../support/engine-http.js';
import { scratchFolder } from '../support/scratch.js';

const DATA = writeSevens(24);
const QUIET = { note() {}, progress() {} };
const HOSTILE = '</script><img src=x onerror=alert(1)>';
const indexOf = ({ messages }) => Number(/Q(\d+)/.exec(messages[0].content)[1]);
const read = (folder, name) => readFileSync(join(folder, name), 'utf8');

/** Of every four problems it solves one at once, two after feedback and one never. */
function student({ body }) {
  const isRight = indexOf(body) % 4 === 0 || (indexOf(body) % 4 < 3 && body.messages.length > 1);
  return chatReply(`${HOSTILE} seed ${body.seed} \\boxed{${isRight ? 7 : 8}}`);
}

test('Ctrl-C, kill -9 and an outage lose and double nothing', async () => {
  const server = await serveChat(student);
  const [whole, broken] = [scratchFolder(), scratchFolder()];
  const command = (out, ...more) =>
    verk(['eval', '--url', server.url, '--env', 'math', '--data', DATA, '--out', out, '--retries', '0', ...more], {
      OPENAI_API_KEY: 'secret',
    });

  const { code, output } = await command(whole);
  expect(code, output).toBe(0);
  expect(output).toMatch(/Ver@2 +0\.750 +\[0\.551, 0\.880\][^]*Feedback helps/);
  expect(JSON.parse(read(whole, 'summary.json'))).toMatchObject({
    passAtK: { value: 0.25 },
    difference: { value: 0.5 },
    meanAttempts: { value: 1.75 },
    attemptSuccess: [{ value: 0.25 }, { value: 2 / 3, count: 18 }],
  });
  const lines = readLines(whole, 'trajectories.jsonl');
  expect(lines.map(indexOf)).toEqual(range(24));
  expect(lines[1]).toEqual({
    problem: { env: 'math', question: 'Q1', answer: '7' },
    messages: [{ role: 'user', content: expect.stringContaining('Q1') }],
    attempts: [
      { text: expect.stringContaining(HOSTILE), correct: false, feedback: expect.stringContaining('incorrect') },
      { text: expect.stringContaining(HOSTILE), correct: true },
    ],
    row: JSON.parse(readFileSync(DATA, 'utf8').split('\n')[1]),
  });
  expect(read(whole, 'report.html')).toContain('img src=x');
  expect(read(whole, 'report.html')).not.toContain('<img');
  expect(server.calls.every(({ authorization }) => authorization === 'Bearer secret')).toBe(true);
  expect(output + readdirSync(whole).map((name) => read(whole, name))).not.toContain('secret');

  for (const [at, fault, expected] of [
    [5, 'SIGINT', 130],
    [10, 'SIGKILL', 'SIGKILL'],
    [15, 'outage', 1],
  ]) {
    const running = command(broken, '--concurrency', '2');
    server.intercept = (call, normal) => {
      if (!call.body.messages || indexOf(call.body) < at) return normal(call);
      if (fault === 'outage') return 'drop';
      if (!running.child.killed) running.child.kill(fault);
      return 'hang';
    };
    expect((await running).code).toBe(expected);
    expect(readLines(broken, 'trajectories.jsonl').length).toBeGreaterThanOrEqual(at - 1);
    expect(existsSync(join(broken, 'summary.json'))).toBe(false);
    for (const name of ['results.jsonl', 'trajectories.jsonl']) appendFileSync(join(broken, name), '{"index":2');
  }
  server.intercept = undefined;
  server.calls.length = 0;
  expect((await command(broken)).output).toMatch(/Resuming: 1[45] of 24/);
  expect(new Set(server.calls.slice(1).map(({ body }) => indexOf(body))).size).toBeLessThanOrEqual(10);
  for (const name of readdirSync(whole)) expect(read(broken, name), name).toBe(read(whole, name));
});

test("trajectories without a verdict are counted apart, and the server's failures are tried again", async () => {
  const server = await serveChat(student);
  const options = { url: server.url, env: 'math', data: writeSevens(4), out: scratchFolder(), retries: 0 };
  let isBroken = true;
  server.intercept = (call, normal) => {
    const index = call.body.messages?.length > 1 && indexOf(call.body);
    if (index === 1 && isBroken) return { status: 500, body: 'oops' };
    return index === 3 ? { status: 400, body: 'the context length is exceeded' } : normal(call);
  };
  expect(await evaluate(options, QUIET)).toMatchObject({
    unfinishedProblems: 1,
    ungradedTrajectories: 1,
    verAtKBounds: [0.5, 0.75],
    errors: { server_failed: { count: 1 } },
  });
  isBroken = false;
  expect(await evaluate(options, QUIET)).toMatchObject({
    // The trajectory whose retry had no room has failed.
    verAtK: { value: 0.75, count: 4 },
    ungradedTrajectories: 0,
    unfinishedProblems: 0,
  });
  expect(readLines(options.out, 'trajectories.jsonl').map(indexOf)).toEqual([0, 1, 2, 3]);
});

test('a folder with results refuses other settings; one that a failed start left does not', async () => {
  const server = await serveChat(({ body }) =>
    body.model === 'only' ? chatReply('<answer>U</answer>') : { status: 404, body: 'no such model' },
  );
  const options = { url: server.url, env: 'maze', envOptions: { size: 7 }, problems: 2, out: scratchFolder() };
  await expect(evaluate({ ...options, modelName: 'typo' }, QUIET)).rejects.toThrow('no such model');
  await evaluate(options, QUIET);
  const before = read(options.out, 'trajectories.jsonl');
  await expect(evaluate({ ...options, temperature: 0.5, envOptions: { size: 9 } }, QUIET)).rejects.toThrow(
    /sampling.temperature was 1 and is now 0.5; problems.sha256 was/,
  );
  expect(read(options.out, 'trajectories.jsonl')).toBe(before);

  const foreign = scratchFolder();
  writeFileSync(join(foreign, 'summary.json'), 'mine');
  await expect(evaluate({ ...options, out: foreign }, QUIET)).rejects.toThrow('holds no evaluation');
});

test('a server that refuses an empty turn, or top_p beside temperature, is measured in full', async () => {
  const server = await serveChat(({ body }) => {
    if ('top_p' in body && 'temperature' in body) return { status: 400, body: 'give temperature or top_p, not both' };
    if (body.messages.some(({ content }) => content.trim() === '')) return { status: 400, body: 'empty content' };
    return chatReply(indexOf(body) < 3 ? '\\boxed{7}' : '');
  });
  const options = { url: server.url, env: 'math', data: writeSevens(4), out: scratchFolder(), temperature: 0.5 };
  expect(await evaluate(options, QUIET)).toMatchObject({ verAtK: { value: 0.75, count: 4 }, errors: {} });
  expect(server.calls.at(-1).body).toMatchObject({ temperature: 0.5, seed: expect.any(Number) });
});

test.for([
  ['opens <think>', 'thinking </think> OK', {}, 0],
  ['does not', 'OK', {}, 1],
  ['is said not to', 'thinking </think> OK', { opensReasoning: false }, 1],
])('a box in a reply that is cut off, where the template %s', async ([, finished, flags, value]) => {
  const server = await serveChat(({ body }) =>
    /Q\d/.test(body.messages[0].content) ? chatReply('perhaps \\boxed{7}, but', 'length') : chatReply(finished),
  );
  const options = { url: server.url, env: 'math', data: writeSevens(3), out: scratchFolder(), ...flags };
  expect((await evaluate(options, QUIET)).verAtK).toMatchObject({ value, count: 3 });
});

test('a file that holds each row 20 times gives the intervals of its distinct rows', async () => {
  const server = await serveChat(student);
  const [once, data] = [writeSevens(8), join(scratchFolder(), 'twenty.jsonl')];
  writeFileSync(data, `${readFileSync(once, 'utf8').trim()}\n`.repeat(20));
  const [few, many] = await Promise.all(
    [once, data].map((data) => evaluate({ url: server.url, env: 'math', data, out: scratchFolder() }, QUIET)),
  );
  expect([many.problems, many.distinctProblems]).toEqual([160, 8]);
  for (const figure of ['verAtK', 'passAtK', 'difference', 'meanAttempts']) {
    expect(many[figure].interval).toEqual(few[figure].interval.map((bound) => expect.closeTo(bound, 9)));
  }
});

test('at temperature 0 a gain over fresh samples shows nothing', async () => {
  const server = await serveChat(student);
  const { output } = await verk([
    'eval',
    '--url',
    server.url,
    '--data',
    DATA,
    '--temperature',
    '0',
    '--out',
    scratchFolder(),
  ]);
  expect(output).toMatch(/No effect is shown.*only repeat the first attempt/);
});

test.each([
  [Infinity, 1, ['wrong_answer', 'wrong_answer', 'exact_match']],
  [170, 0, ['wrong_answer', 'wrong_answer', 'no_room']],
])('a server that drops the oldest messages past %d tokens gets a Ver@3 of %d', async (context, value, reasons) => {
  const tokensIn = (messages) => messages.reduce((total, { content }) => total + Math.ceil(content.length / 4) + 4, 0);
  const server = await serveChat(({ body }) => {
    const read = [...body.messages];
    while (tokensIn(read) > context) read.shift();
    const content = `${'so '.repeat(60)}\\boxed{${body.messages.length > 3 ? 7 : 8}}`;
    const usage = { prompt_tokens: tokensIn(read), completion_tokens: Math.ceil(content.length / 4) };
    return { body: { ...chatReply(content).body, usage } };
  });
  const options = { url: server.url, env: 'math', data: writeSevens(2), attempts: 3, out: scratchFolder() };
  const { verAtK, serverCaveats = [] } = await evaluate(options, QUIET);
  expect(readLines(options.out, 'results.jsonl')[0].trials[0].attempts.map(({ reason }) => reason)).toEqual(reasons);
  expect([verAtK.value, serverCaveats.join().includes('OLLAMA_CONTEXT_LENGTH')]).toEqual([value, value === 0]);
});

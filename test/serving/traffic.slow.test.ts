// Records, their report and labels, through the real commands.
import { appendFileSync, existsSync, mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { range } from '../../shared/arrays.js';
import { runVerk, settings, startVerk, succeeds } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';
import { writeTinyChatModel } from '../support/stand-ins/tiny-chat-model.js';
import { calling, refund, RULES, TOOLS } from '../support/support-desk.js';
import { jsonLines, project } from '../support/task-suite.js';
import { modelServer } from '../support/two-models.js';

const [RIGHT, WRONG] = ['A71', 'A17'].map((order) => calling(refund(order)));
const asking = (content) => ({ messages: [{ role: 'user', content }], tools: TOOLS });
const linesIn = (...path) =>
  readFileSync(join(...path), 'utf8')
    .trimEnd()
    .split('\n');
const rowsIn = (...path) => linesIn(...path).map((line) => JSON.parse(line));
const WAIT = { timeout: 60_000 };

async function serving(args, options) {
  const verk = startVerk(['serve', '--port', '0', ...args], options);
  onTestFinished(() => void verk.child.kill('SIGKILL'));
  const [, url] = await verk.sees(/take (\S+) as/);
  const chat = async (content, more) => {
    const body = JSON.stringify({ model: 'large', ...asking(content), ...more });
    return (await fetch(`${url}/chat/completions`, { method: 'POST', body })).json();
  };
  return { ...verk, chat };
}

test('records outlast a kill and a failed write, and their report counts what happened', async () => {
  const cwd = project({
    'rules.ts': RULES,
    'redact.ts': `export default (record: any) => (record.request.user === 'private' ? null : record);`,
    'records.jsonl': '{"id": "cut by a ki',
  });
  const small = await modelServer(({ messages }) =>
    messages[0].content === 'hard' || (messages[0].content === 'retry' && messages.length === 1) ? WRONG : RIGHT,
  );
  const large = await modelServer(() => RIGHT);
  const { chat, child, done, sees } = await serving(
    [
      '--upstream',
      small.url,
      '--check',
      'rules.ts',
      '--record',
      'records.jsonl',
      '--redact',
      'redact.ts',
      '--fallback',
      large.url,
      '--fallback-model',
      'teacher',
    ],
    { cwd, env: { OPENAI_API_KEY: 'small-key', VERK_FALLBACK_KEY: 'large-key' } },
  );
  const odd = `%s %% \u2028 <img src=x> ${'long '.repeat(100_000)}`;
  await chat('hush', { user: 'private' });
  for (const content of [odd, 'retry', 'hard']) await chat(content);
  expect(large.calls).toMatchObject([{ key: 'Bearer large-key', body: { model: 'teacher' } }]);
  const path = join(cwd, 'records.jsonl');
  await vi.waitFor(() => expect(linesIn(path)).toHaveLength(4), WAIT);
  expect(JSON.parse(linesIn(path)[1]).request.messages[0].content).toBe(odd);

  const before = readFileSync(path);
  rmSync(path);
  mkdirSync(path);
  expect((await chat('lost')).verk.accepted).toBe(true);
  await sees(/a record was not written/);
  rmSync(path, { recursive: true });
  writeFileSync(path, before);
  await chat('easy');
  child.kill('SIGKILL');
  await done;

  const report = await succeeds(['report', 'records.jsonl'], { cwd });
  for (const line of [
    /4 +recorded/,
    /2 +50.0% +accepted at once/,
    /2 +50.0% +needed a retry/,
    /1 +50.0% +of those, a retry helped/,
    /4 100.0% +No order #/,
    /1 +25.0% +the fallback/,
    /70 +read by the model/,
    /2 +written by the fallback/,
    /Left out 1 line, such as line 1/,
  ])
    expect(report).toMatch(line);
  expect(readFileSync(join(cwd, 'records.html'), 'utf8')).toContain('Who served');
});

test.each([
  [['--record', 'no/such/folder.jsonl'], /--record no.such.folder.jsonl: ENOENT/],
  [['--record', 'r.jsonl', '--redact', 'rules.ts'], /--redact rules.ts: its default export must be a function/],
  [['--min-confidence', '0.5'], /goes with --fallback/],
  [['--serving', 'serving.json'], /the run's task "shop" is not served; give its file as --check/],
])('serve refuses %j at the start', async (args, message) => {
  const cwd = project({ 'rules.ts': RULES, 'serving.json': '{"check": "shop"}' });
  const { code, output } = await runVerk(['serve', '--port', '0', '--upstream', 'http://127.0.0.1:9', ...args], {
    cwd,
  });
  expect([code, output]).toEqual([1, expect.stringMatching(message)]);
});

test('label keeps accepted answers in order, goes on after a kill, and pays for no row twice', async () => {
  const answered = { ...asking('known'), answer: calling(refund('B20')) };
  const rows = [
    answered,
    ...range(12).map((n) => asking(`ask ${n}`)),
    asking('ask 0'),
    asking('never'),
    { messages: 3 },
  ];
  const cwd = project({ 'rules.ts': RULES, 'in.jsonl': jsonLines(rows) });
  let isStuck = true;
  const { url, calls } = await modelServer(({ messages: [{ content }, retry] }) => {
    if (isStuck && content === 'ask 6') return new Promise(() => {});
    return content === 'never' || (content === 'ask 1' && !retry) ? WRONG : RIGHT;
  });
  const args = [
    'label',
    '--url',
    url,
    '--env',
    'rules.ts',
    '--data',
    'in.jsonl',
    '--out',
    'out.jsonl',
    '--concurrency',
    '1',
  ];
  const { child, done } = startVerk(args, { cwd });
  await vi.waitFor(() => expect(calls).toHaveLength(8), WAIT);
  child.kill('SIGKILL');
  await done;
  appendFileSync(join(cwd, 'out.jsonl.journal'), '{"key": "cut');

  isStuck = false;
  expect(await succeeds(args, { cwd })).toContain(
    '16 rows: 13 labelled, 1 had an answer, 1 not accepted, 1 unreadable; 90 tokens read and 18 written',
  );
  const labelled = rowsIn(cwd, 'out.jsonl');
  expect(labelled).toEqual([
    answered,
    ...rows.slice(1, 14).map((row) => ({ ...row, answer: RIGHT, labelledBy: 'only' })),
  ]);
  await succeeds(args, { cwd });
  expect([calls.length, rowsIn(cwd, 'out.jsonl')]).toEqual([8 + 9, labelled]);
  expect(statSync(join(cwd, 'out.jsonl')).mode & 0o077).toBe(0);

  const evaluation = await succeeds(
    ['eval', '--url', url, '--env', 'rules.ts', '--data', 'out.jsonl', '--out', 'eval'],
    { cwd },
  );
  expect(evaluation).toMatch(/Ver@2 \(agreement\) +0\.929[^]*agreement with that model/);
  for (const out of ['in.jsonl', 'rules.ts'])
    expect((await runVerk(args.with(8, out), { cwd })).output).toMatch(/is being read|exists/);
});

test('an outage stops label, and is no verdict on any row', async () => {
  const cwd = project({ 'in.jsonl': jsonLines(range(40).map((n) => asking(`ask ${n}`))) });
  let reply = { status: 500 };
  const { url, calls } = await modelServer(() => reply);
  const args = [
    'label',
    '--url',
    url,
    '--data',
    'in.jsonl',
    '--out',
    'out.jsonl',
    '--retries',
    '0',
    '--concurrency',
    '2',
  ];
  expect(await runVerk(args, { cwd })).toMatchObject({
    code: 1,
    output: expect.stringContaining('the same command goes on'),
  });
  expect(calls.length).toBeLessThan(12);
  reply = RIGHT;
  expect(await succeeds(args, { cwd })).toContain('40 rows: 40 labelled');
});

test("eval shows the trade, and measures a deployed copy under its run's settings and on its validation problems", async () => {
  const rows = range(40).map((n) => ({ ...asking(`${n} ${(n * 7919).toString(36)}`), answer: RIGHT }));
  const cwd = project({
    'rules.ts': RULES,
    'rows.jsonl': jsonLines(rows),
    'verk.toml': 'env.name = "./rules.ts"\ndata = { train = "rows.jsonl", test = 0.5 }\nwarmStart.steps = 0',
  });
  const run = {
    ...{ 'model.path': writeTinyChatModel(scratchFolder()), backend: 'wasm', 'lora.rank': 2, refusedReward: 0.25 },
    ...{ 'sampling.maxTokens': 3, 'sampling.temperature': 0.7, 'eval.problems': 4 },
  };
  await succeeds(['train', 'verk.toml', '--out', 'run', '--steps', '0', ...settings(run)], { cwd });
  // Sure and right, unsure and wrong, sure and wrong, and refused.
  const replies = [
    { ...RIGHT, logprob: -0.001 },
    { ...calling(refund('B20')), logprob: -0.5 },
    { ...calling(refund('B20')), logprob: -0.001 },
    WRONG,
  ];
  const kinds = new Map();
  const { url, calls } = await modelServer(({ messages: [{ content }] }) => {
    if (!kinds.has(content)) kinds.set(content, kinds.size % 4);
    return replies[kinds.get(content)];
  });
  const evaluate = (out, ...more) => succeeds(['eval', '--model', 'run', '--url', url, '--out', out, ...more], { cwd });
  const output = await evaluate('test', '--logprobs', '--problems', '20');
  expect(output).toMatch(/ 0 +0\.750 .* 0\.333 [^]* 0\.5 +0\.500 .* 0\.500 /);
  expect(calls[0].body).toMatchObject({ temperature: 0.7, max_tokens: 3, top_k: 0, min_p: 0 });
  await evaluate('validation', '--split', 'validation');
  expect(kinds.size).toBe(24);

  await succeeds(['export', 'run', '--merge', '--out', 'merged'], { cwd });
  expect(linesIn(cwd, 'merged/Modelfile')).toEqual(
    expect.arrayContaining(['PARAMETER temperature 0.7', 'PARAMETER top_k 0']),
  );

  // verk's own sampler reads no image, and the tiny model's babble is improbable.
  const large = await modelServer(() => RIGHT);
  const { chat } = await serving(['--model', 'run', '--fallback', large.url, '--min-confidence', '0.5'], { cwd });
  expect((await chat('Hello')).verk).toMatchObject({ servedBy: 'fallback', passedOver: { why: 'unsure' } });
  const image = [{ type: 'image_url', image_url: { url: 'data:,' } }];
  expect((await chat(image)).verk.passedOver.code).toBe('unsupported_parameter');
  expect([large.calls[0].key, existsSync(join(cwd, 'records.jsonl'))]).toEqual([undefined, false]);
});

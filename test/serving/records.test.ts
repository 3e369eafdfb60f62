// Records in an R2 bucket, in the real workerd.
import { join } from 'node:path';
import { build } from 'esbuild';
import { Miniflare } from 'miniflare';
import { expect, onTestFinished, test, vi } from 'vitest';
import { createApp } from '../../edge/library.js';
import { PACKAGE_ROOT } from '../../learner/base/package-root.js';
import { COMPATIBILITY_DATE, COMPATIBILITY_FLAGS } from '../../learner/workerd/host-protocol.js';
import { askableRow } from '../../shared/rows/askable.js';
import { Cells } from '../../shared/rows/columns.js';
import { calling, refund, TOOLS } from '../support/support-desk.js';
import { modelServer } from '../support/two-models.js';

const KEY = 'the-key-of-the-app';
const WORKER = `import { createApp } from './dist/edge/library.js';
export default createApp({
  redact(record) {
    const [message] = record.request.messages;
    if (message.content === 'throw') throw new Error(message.content);
    message.content = message.content.replace(/\\S+@\\S+/, '[email]');
    return record.request.user === 'private' ? null : record;
  },
});`;
const asking = (content, more) => ({ model: 'm', messages: [{ role: 'user', content }], tools: TOOLS, ...more });
const post = (body) => ({ method: 'POST', headers: { authorization: `Bearer ${KEY}` }, body: JSON.stringify(body) });
const problemOf = (record, task = { env: 'chat' }) => askableRow(new Cells(record), { ...task, columns: {} }).problem;

test('each chat of any API is an object, redacted and without keys, and the objects joined are training data', async () => {
  const { url } = await modelServer(({ messages }) =>
    messages[0].content === 'fail'
      ? { status: 500 }
      : calling(refund('A71', messages[0].content === 'bad' ? 'slow' : 'late')),
  );
  const { outputFiles } = await build({
    ...{ stdin: { contents: WORKER, resolveDir: PACKAGE_ROOT }, bundle: true, format: 'esm', write: false },
    outfile: join(PACKAGE_ROOT, 'unwritten.js'),
  });
  const miniflare = new Miniflare({
    ...{
      modules: [{ type: 'ESModule', path: 'worker.js', contents: outputFiles[0].text }],
      r2Buckets: ['RECORDS'],
      cf: false,
    },
    ...{ compatibilityDate: COMPATIBILITY_DATE, compatibilityFlags: COMPATIBILITY_FLAGS },
    bindings: { API_KEYS: KEY, UPSTREAM_URL: url, UPSTREAM_RETRIES: 0, LOG_REQUESTS: false },
  });
  onTestFinished(() => miniflare.dispose());
  const statuses = [];
  const [{ function: declared }] = TOOLS;
  for (const [path, body] of [
    ['chat/completions', asking('hush', { user: 'private' })],
    ['chat/completions', asking('throw')],
    ['chat/completions', asking(`I am ada@example.com and ${KEY}`, { stream: true, headers: { cookie: 'crumb' } })],
    [
      'messages',
      asking('By Anthropic', { max_tokens: 9, tools: [{ name: declared.name, input_schema: declared.parameters }] }),
    ],
    ['chat/completions', asking('bad')],
    ['chat/completions', asking('fail')],
  ]) {
    const response = await miniflare.dispatchFetch(`http://verk.example/v1/${path}`, post(body));
    await response.text();
    statuses.push(response.status);
  }
  expect(statuses).toEqual([200, 200, 200, 200, 200, 502]);

  const bucket = await miniflare.getR2Bucket('RECORDS');
  await vi.waitFor(async () => expect((await bucket.list()).objects).toHaveLength(4), { timeout: 20_000 });
  const objects = await Promise.all((await bucket.list()).objects.map(({ key }) => bucket.get(key)));
  const file = (await Promise.all(objects.map((object) => object.text()))).join('');
  expect(file).not.toMatch(/the-key-of|crumb|ada@/);
  const records = file
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(Object.keys(records[0])).toEqual(['id', 'time', 'request', 'response', 'verk']);
  const read = Object.fromEntries(
    records
      .map((record) => problemOf(record))
      .map(({ messages, answer }) => [messages[0].content, answer?.tool_calls.length]),
  );
  expect(read).toEqual({ 'I am [email] and [key]': 1, 'By Anthropic': 1, bad: undefined, fail: undefined });
});

test.each([
  ['fails', () => Promise.reject(new Error('full'))],
  ['never answers', () => new Promise(() => {})],
])('a bucket that %s costs no chat', async (_name, put) => {
  const { url } = await modelServer(() => calling(refund('A71')));
  const bucket = { put: vi.fn(put) };
  const env = { API_KEYS: KEY, UPSTREAM_URL: url, RECORDS: bucket, LOG_REQUESTS: false };
  expect((await createApp().request('/v1/chat/completions', post(asking('Hi')), env)).status).toBe(200);
  await vi.waitFor(() => expect(bucket.put).toHaveBeenCalledOnce());
});

test("a named task's record is its problem, with the accepted reply as the answer", () => {
  const record = {
    request: { model: 'sql', messages: [], verk: { problem: { question: 'Who?', db: 'shop' } } },
    response: { model: 'sql', choices: [{ message: { content: 'SELECT 1' } }] },
    verk: { accepted: true },
  };
  const task = { env: 'sql', isOwnTask: true };
  expect(problemOf(record, task)).toMatchObject({ env: 'sql', question: 'Who?', db: 'shop', answer: 'SELECT 1' });
  expect(problemOf({ ...record, verk: { accepted: false } }, task)).toEqual({
    env: 'sql',
    question: 'Who?',
    db: 'shop',
  });
});

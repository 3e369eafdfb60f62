// A fallback behind the first model. test/serving/traffic.slow.test.ts has the same in workerd, through the commands.
import { expect, test } from 'vitest';
import { createApp } from '../../edge/library.js';
import { calling, refund, RULES, TOOLS } from '../support/support-desk.js';
import { modelServer } from '../support/two-models.js';

const { default: rules } = await import(`data:text/javascript,${encodeURIComponent(RULES)}`);
const [RIGHT, OTHER, WRONG] = ['A71', 'B20', 'A17'].map((order) => calling(refund(order)));
const REQUEST = { model: 'large', messages: [{ role: 'user', content: 'My order is late.' }], tools: TOOLS };
const RUN = { maxAttempts: 2, check: 'rules', tasks: [{ name: 'rules', env: 'rules', sampling: { maxTokens: 48 } }] };

async function served(first, second, { env = {}, body = {}, check = rules, serving = RUN } = {}) {
  const [small, large] = await Promise.all(
    [first, second].map((reply) => modelServer(typeof reply === 'function' ? reply : () => reply)),
  );
  if (first === 'down') await small.stop();
  const app = createApp({ environments: [{ ...check, name: 'rules' }], serving });
  const response = await app.request(
    'http://127.0.0.1/v1/chat/completions',
    { method: 'POST', body: JSON.stringify({ ...REQUEST, ...body }) },
    {
      ...{ TRUST_LOOPBACK: true, LOG_REQUESTS: false, UPSTREAM_URL: small.url, UPSTREAM_KEY: 'small-key' },
      ...{ UPSTREAM_MODEL: 'small', FALLBACK_URL: large.url, FALLBACK_KEY: 'large-key', ...env },
    },
  );
  return { status: response.status, ...(await response.json()), small: small.calls, large: large.calls };
}
const orderIn = ({ choices }) => JSON.parse(choices[0].message.tool_calls[0].function.arguments).order;

test('an accepted reply costs the fallback nothing, and the first model gets all of its sampling', async () => {
  const { verk, small, large } = await served(RIGHT, OTHER);
  expect([verk.servedBy, large]).toEqual(['model', []]);
  expect(small[0].body).toMatchObject({ model: 'small', max_tokens: 48, temperature: 1, top_p: 1, top_k: 0, min_p: 0 });
});

test("after a loop that fails, the fallback starts afresh in the same loop, with its own key and the request's sampling", async () => {
  const reply = await served(WRONG, ({ messages }) => (messages.length > 1 ? RIGHT : WRONG));
  const { verk, usage, small, large } = reply;
  expect(orderIn(reply)).toBe('A71');
  expect(verk).toMatchObject({ accepted: true, servedBy: 'fallback', attempts: [{}, {}] });
  expect(verk.passedOver).toMatchObject({ why: 'not_accepted', attempts: [{}, {}], usage: { total_tokens: 24 } });
  expect(usage.total_tokens).toBe(48);
  expect([small, large].map((calls) => calls.map(({ key }) => key))).toEqual([
    Array(2).fill('Bearer small-key'),
    Array(2).fill('Bearer large-key'),
  ]);
  expect(large[0].body).toEqual({ ...REQUEST, stream: true, stream_options: { include_usage: true } });
});

test.each([
  ['is down', 'down', 'upstream_failed'],
  ['refuses its key', { status: 401 }, 'upstream_refused'],
  ['is busy', { status: 429 }, 'http_error'],
  ['has too small a context', { status: 400, error: 'exceeds the context size' }, 'context_too_long'],
])('a first model that %s is passed over', async (_name, first, code) => {
  const { verk } = await served(first, RIGHT, { env: { FALLBACK_MODEL: 'chosen' } });
  expect(verk).toMatchObject({ accepted: true, servedBy: 'fallback', passedOver: { why: 'failed', code } });
});

test("a check that throws is no model's fault, and a chat without a check is not asked twice", async () => {
  const broken = await served(RIGHT, RIGHT, { check: { liveCheck: () => Promise.reject(new Error('no database')) } });
  expect([broken.status, broken.large]).toEqual([500, []]);
  const plain = await served('Hello.', RIGHT, { body: { tools: undefined }, serving: {} });
  expect([plain.verk.reason, plain.large]).toEqual(['no_check', []]);
});

test('if the fallback fails too, the caller gets what there is', async () => {
  const { verk } = await served(WRONG, { status: 401 });
  expect(verk).toMatchObject({ accepted: false, servedBy: 'model', passedOver: { code: 'upstream_refused' } });
  const { status, error } = await served('down', { status: 401, error: 'bad large-key' });
  expect([status, error.message]).toEqual([502, 'the fallback answered 401; the operator should check FALLBACK_KEY']);
});

test.each([
  [-0.1, OTHER, 'A71', undefined],
  [-1, OTHER, 'B20', 'unsure'],
  [undefined, OTHER, 'B20', 'unsure'],
  [-1, WRONG, 'A71', 'not_accepted'],
])('with a threshold, two tokens of log-prob %s are served or not', async (logprob, second, order, why) => {
  const reply = await served({ ...RIGHT, logprob }, second, {
    env: { MIN_CONFIDENCE: 0.5 },
    body: { temperature: 0.2 },
  });
  expect([orderIn(reply), reply.verk.passedOver?.why, reply.choices[0].logprobs]).toEqual([order, why, null]);
  expect(reply.verk.confidence).toBe(logprob && Math.exp(2 * logprob));
  expect(reply.small[0].body.temperature).toBe(1);
});

test.each([
  ['top_k must be -1 (disable) or at least 1', -1],
  ['Unrecognized request argument supplied: min_p', undefined],
  ['Extra inputs are not permitted', undefined],
])('a server that says "%s" is asked in its own way', async (error, topK) => {
  const { verk, small } = await served((body) => (body.top_k === topK ? RIGHT : { status: 400, error }), OTHER);
  expect([verk.servedBy, small.length]).toEqual(['model', 2]);
});

// Model-written requests that were once served or graded wrongly, each with an upstream's replies and the right result.
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { createApp } from '../../edge/library.js';
import { close, listen } from '../../learner/base/listen.js';

const ROWS = readFileSync(new URL('../fixtures/served-faults.jsonl', import.meta.url), 'utf8')
  .trim()
  .split('\n')
  .map((line) => JSON.parse(line));

let replies;
let upstreamCalls;
let bindings;
const upstream = createServer((_request, response) => {
  const reply = replies[Math.min(upstreamCalls++, replies.length - 1)];
  const { status = 200, body = { choices: [{ message: { content: reply }, finish_reason: 'stop' }] } } = reply;
  response.writeHead(status).end(typeof body === 'string' ? body : JSON.stringify(body));
});
beforeAll(async () => {
  const UPSTREAM_URL = `http://127.0.0.1:${await listen(upstream, 0, '127.0.0.1')}/v1`;
  bindings = { UPSTREAM_URL, UPSTREAM_RETRIES: 1, API_KEYS: 'key', LOG_REQUESTS: false };
});
afterAll(() => Promise.all([close(upstream), upstream.closeAllConnections()]));

test.each(ROWS)('$kind %#', async ({ route, setup, body, bodyIsRawText, upstream: script, expected }) => {
  replies = script;
  upstreamCalls = 0;
  const request = {
    method: 'POST',
    headers: { authorization: 'Bearer key' },
    body: bodyIsRawText ? body : JSON.stringify(body),
  };
  const response = await createApp(setup).request(route, request, bindings);
  const { verk, error, results } = await response.json();
  const { feedbackIncludes, upstreamCallsAtMost = Infinity, ...fields } = expected.fields;
  const found = {
    status: response.status,
    shouldRetry: response.headers.get('x-should-retry'),
    code: error?.code,
    accepted: verk?.accepted,
    attempts: verk?.attempts.length,
    correct: results?.[0].correct,
    upstreamCalls,
  };
  expect(found, expected.words).toMatchObject(fields);
  expect(upstreamCalls).toBeLessThanOrEqual(upstreamCallsAtMost);
  if (feedbackIncludes) expect(verk.attempts[0].feedback).toContain(feedbackIncludes);
});

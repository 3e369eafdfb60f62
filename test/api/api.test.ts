// What only the real workerd can show, and what the docs and the configuration promise.
import { exec, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { request } from 'node:http';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { type MockLearner, startMockLearner } from '../support/stand-ins/mock-learner.js';
import { type LocalEdge, startLocalEdge } from '../../learner/workerd/local-edge.js';
import { VerkClient } from '../../shared/client.js';
import { LIMITS } from '../../shared/limits.js';
import { VERSION } from '../../shared/version.js';

const KEY = 'test-key';
const read = (path: string): string => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');
const manual = read('docs/api.md');

let learner: MockLearner;
let edge: LocalEdge;

beforeAll(async () => {
  learner = await startMockLearner();
  edge = await startLocalEdge({ bindings: { API_KEYS: KEY, ...learner.bindings } });
});
afterAll(() => Promise.all([edge.stop(), learner.stop()]));

describe('docs/api.md', () => {
  const examples = [...manual.matchAll(/```sh\n(curl [^`#]+)(# [^`]+)```/g)];
  const hasCurl = process.platform !== 'win32' && spawnSync('curl', ['--version']).status === 0;

  it('gives a reply for each curl command', () => {
    expect(examples).toHaveLength(manual.match(/^curl /gm)?.length ?? NaN);
  });

  it.skipIf(!hasCurl).each(examples.map(([, command, reply]) => [/\/[\w/]+/.exec(command)?.[0], command, reply]))(
    'shows what curl gets from %s',
    async (_path, command = '', reply = '') => {
      const env = { PATH: process.env.PATH, VERK_EDGE_URL: edge.url, VERK_API_KEY: KEY };
      const { stdout } = await promisify(exec)(command, { env });
      expect(JSON.parse(stdout)).toEqual(JSON.parse(reply.replace(/^# /gm, '')));
    },
  );

  it('leaves the limits to the OpenAPI document, which states each', async () => {
    const { info } = await (await fetch(`${edge.url}/openapi.json`)).json();
    const stated = [...info.description.matchAll(/(\w+) (\d+)[,.]/g)].map(([, name, value]) => [name, Number(value)]);
    expect(Object.fromEntries(stated)).toEqual(LIMITS);
  });
});

it('has one version and one compatibility date', () => {
  expect(VERSION).toBe(JSON.parse(read('package.json')).version);
  const date = /^compatibility_date = "(.+)"$/m.exec(read('wrangler.toml'))?.[1];
  expect(read('learner/workerd/host-protocol.ts')).toContain(`COMPATIBILITY_DATE = '${date}'`);
});

it.each([
  [413, 'of known length', KEY, LIMITS.bodyBytes + 1],
  [413, 'chunked', KEY, LIMITS.bodyBytes * 1.5],
  [401, 'of known length', 'wrong', LIMITS.bodyBytes / 2],
])('gets a %i through to a caller that is still sending a body, %s', async (status, kind, key, length) => {
  const bytes = Buffer.alloc(length, ' ');
  for (let round = 0; round < 3; round++) {
    const body = kind === 'chunked' ? new Blob([bytes]).stream() : bytes;
    const headers = { authorization: `Bearer ${key}` };
    const response = await fetch(`${edge.url}/v1/verify`, { method: 'POST', headers, body, duplex: 'half' });
    expect([response.status, await response.json()]).toEqual([status, { error: expect.anything() }]);
  }
});

it('refuses a body that is announced as too large and never comes', async () => {
  const headers = { authorization: `Bearer ${KEY}`, 'content-length': 10 * LIMITS.bodyBytes };
  const call = request(`${edge.url}/v1/verify`, { method: 'POST', headers });
  call.write('{');
  const [response] = await once(call, 'response');
  call.destroy();
  expect(response.statusCode).toBe(413);
});

it('streams a reply of many chunks whole', async () => {
  const response = `<answer>${'√'.repeat(20_000)}</answer>`;
  const items = new Array(50).fill({ problem: { env: 'maze', grid: 'SE' }, response });
  const results = await new VerkClient({ url: edge.url, key: KEY, retries: 0 }).verify(items);
  expect(results).toEqual(items.map(() => expect.objectContaining({ correct: false })));
});

it('limits each key by the ratelimits binding, and says how long to wait', async () => {
  const limited = await startLocalEdge({
    bindings: { API_KEYS: 'a,b', RATE_LIMIT_PERIOD_SECONDS: 10 },
    rateLimit: { limit: 2, period: 10 },
  });
  onTestFinished(limited.stop);
  const call = (key: string) => new VerkClient({ url: limited.url, key, retries: 0 }).problems({ env: 'maze' });
  // Five calls, so that one window holds three even if they straddle two.
  const outcomes = await Promise.all([1, 2, 3, 4, 5].map(() => call('a').catch((error: unknown) => error)));
  expect(outcomes).toContainEqual(expect.objectContaining({ status: 429, code: 'rate_limited', retryAfterMs: 10_000 }));
  expect((await call('b')).problems).toHaveLength(1);
});

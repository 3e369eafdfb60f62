import { afterEach, describe, expect, it, vi } from 'vitest';
import { app } from './app.js';
import type { Bindings } from './bindings.js';

const VERIFIERS = ['/v1/verify', '/v1/problems', '/v1/prompts', '/v1/advantages'];
const GUARDED = [...VERIFIERS, '/v1/rollouts'];
/** What an empty body gets once it is let in. */
const ADMITTED = 400;

async function send(url: string, env: Bindings, init: RequestInit = {}): Promise<Response> {
  return app.request(
    new URL(url, 'https://edge.example'),
    { method: 'POST', ...init },
    { LOG_REQUESTS: false, ...env },
  );
}
const statusOf = async (url: string, env: Bindings, headers = {}): Promise<number> =>
  (await send(url, env, { headers })).status;
const bearing = (key: string) => ({ authorization: `Bearer ${key}` });

afterEach(() => void vi.restoreAllMocks());

describe('keys', () => {
  it.each(GUARDED)('with none set, %s says how to set one', async (path) => {
    for (const API_KEYS of [undefined, '', ' , ']) {
      const response = await send(path, { API_KEYS }, { headers: bearing('undefined') });
      expect([response.status, await response.text()]).toEqual([503, expect.stringContaining('secret put API_KEYS')]);
    }
  });

  it.each(GUARDED)('%s takes the old and the new key in a rotation, and nothing else', async (path) => {
    const env = { API_KEYS: 'old-key, new-key\n' };
    for (const key of ['old-key', 'new-key']) expect(await statusOf(path, env, bearing(key))).toBe(ADMITTED);
    for (const key of ['', 'old', 'old-key2', 'OLD-KEY', 'old-key,']) {
      expect(await statusOf(path, env, bearing(key))).toBe(401);
    }
    expect(await statusOf(path, { API_KEYS: 'new-key' }, bearing('old-key'))).toBe(401);
    expect((await send(path, env)).headers.get('www-authenticate')).toBe('Bearer');
  });

  it('opens the verifiers on request, and never the relay', async () => {
    for (const path of VERIFIERS) expect(await statusOf(path, { OPEN_VERIFIERS: 'true' })).toBe(ADMITTED);
    expect(await statusOf('/v1/verify', { OPEN_VERIFIERS: 'false', API_KEYS: 'k' })).toBe(401);
    expect(await statusOf('/v1/rollouts', { OPEN_VERIFIERS: 'true' })).toBe(503);
    expect(await statusOf('/v1/rollouts', { OPEN_VERIFIERS: 'true', API_KEYS: 'k' })).toBe(401);
  });

  it('trusts loopback only when told to, and no foreign web page there', async () => {
    const [local, env] = ['http://127.0.0.1:8787/v1/rollouts', { TRUST_LOOPBACK: true }];
    const page = { origin: 'https://page.example' };
    expect(await statusOf(local, env)).toBe(ADMITTED);
    expect(await statusOf(local, env, { origin: 'http://127.0.0.1:8787' })).toBe(ADMITTED);
    expect(await statusOf(local, { ...env, CORS_ORIGINS: page.origin }, page)).toBe(ADMITTED);
    expect(await statusOf(local, env, page)).toBe(403);
    expect(await statusOf('http://page.example:8787/v1/rollouts', env)).toBe(403);
    expect(await statusOf(local, { API_KEYS: 'k' })).toBe(401);
  });

  it.each(['/health', '/openapi.json'])('%s needs none', async (path) => {
    expect((await send(path, {}, { method: 'GET' })).status).toBe(200);
  });
});

it.each([
  ['GET', '/v1/verify', 405, 'method_not_allowed', 'POST'],
  ['OPTIONS', '/v1/rollouts', 405, 'method_not_allowed', 'POST'],
  ['POST', '/health', 405, 'method_not_allowed', 'GET, HEAD'],
  ['POST', '/verify', 404, 'not_found', null],
])('answers %s %s with %i', async (method, path, status, code, allow) => {
  const response = await send(path, {}, { method });
  expect([response.status, response.headers.get('allow')]).toEqual([status, allow]);
  expect(response.headers.has('x-request-id')).toBe(true);
  expect(await response.json()).toEqual({ error: { code, message: expect.any(String) } });
});

it('sends CORS headers only to the listed origins, errors included', async () => {
  const origin = 'https://page.example';
  const allowed = async (CORS_ORIGINS: string | undefined, method: string) =>
    (await send('/v1/verify', { API_KEYS: 'k', CORS_ORIGINS }, { method, headers: { origin } })).headers.get(
      'access-control-allow-origin',
    );
  for (const method of ['OPTIONS', 'POST']) {
    expect(await allowed(undefined, method)).toBeNull();
    expect(await allowed(`${origin}.other.example`, method)).toBeNull();
    expect(await allowed(`https://a.example, ${origin}/`, method)).toBe(origin);
    expect(await allowed('*', method)).toBe(origin);
  }
});

it("keeps the caller's request id if it is plain, and makes one otherwise", async () => {
  const idFor = async (id: string) =>
    (await send('/health', {}, { method: 'GET', headers: { 'x-request-id': id } })).headers.get('x-request-id');
  expect(await idFor('step-12')).toBe('step-12');
  for (const id of ['', 'a "b"', 'x'.repeat(65)]) expect(await idFor(id)).toMatch(/^[\da-f-]{36}$/);
});

it('counts requests by key, or by address without one, and never a refused one', async () => {
  const limit = vi.fn(async (_options: { key: string }) => ({ success: false }));
  const env = { API_KEYS: 'a,b', RATE_LIMITER: { limit } };
  const response = await send('/v1/verify', env, { headers: bearing('b') });
  expect([response.status, response.headers.get('retry-after')]).toEqual([429, '60']);
  await statusOf('/v1/verify', env, bearing('wrong'));
  await statusOf('/v1/verify', { ...env, OPEN_VERIFIERS: true }, { ...bearing('x'), 'cf-connecting-ip': '192.0.2.1' });
  expect(limit.mock.calls.map(([{ key }]) => key)).toEqual(['key 2', 'address 192.0.2.1']);
});

it('logs a line for each request, with no key, problem or response', async () => {
  const log = vi.spyOn(console, 'log').mockImplementation(() => {});
  const env = { API_KEYS: 'other,SECRET', LOG_REQUESTS: undefined };
  const post = (path: string, body: object, key = 'SECRET') =>
    send(path, env, { headers: { ...bearing(key), 'x-request-id': 'r1' }, body: JSON.stringify(body) });
  await post('/v1/verify?key=SECRET', { items: [{ problem: { env: 'math', answer: 'SECRET' }, response: 'SECRET' }] });
  await post('/v1/verify', { items: [], SECRET: 1 });
  await post('/v1/verify', {}, 'SECRET2');
  await post('/SECRET', {});
  const common = { event: 'request', requestId: 'r1', method: 'POST', ms: expect.any(Number) };
  expect(log.mock.calls.map(([line]) => JSON.parse(line))).toEqual([
    { ...common, path: '/v1/verify', status: 200, key: 2 },
    { ...common, path: '/v1/verify', status: 422, key: 2, code: 'invalid_request' },
    { ...common, path: '/v1/verify', status: 401, code: 'unauthorized' },
    { ...common, status: 404 },
  ]);
});

import { expect, it, vi } from 'vitest';
import { z } from 'zod';
import { baseUrl, type Fetch, type HttpCall, requestJson } from './request.js';

const call = (fetch: Fetch, more: Partial<HttpCall> = {}): Promise<unknown> =>
  requestJson({ peer: 'the peer', url: 'http://peer/', silenceMs: 60_000, fetch, ...more }, z.object({ n: z.int() }));
const silent: Fetch = (_url, { signal }) =>
  new Promise((_resolve, reject) => signal?.addEventListener('abort', () => reject(signal.reason)));

it.each([
  ['a named error', Response.json({ error: { code: 'stale', message: 'm' } }, { status: 409 }), 409, 'stale'],
  ["a proxy's page", new Response('<html>', { status: 524 }), 524, 'http_error'],
  ['a redirect', new Response(null, { status: 307, headers: { location: '/elsewhere' } }), 307, 'http_error'],
  ['a late error', new Response('  {"error":{"code":"late","message":"m"},"status":504}'), 504, 'late'],
  ['a reply cut short', new Response('  {"n":'), 502, 'bad_reply'],
  ['a reply of another shape', Response.json({ n: 'x' }), 502, 'bad_reply'],
])('reports %s', async (_name, response, status, code) => {
  await expect(call(async () => response)).rejects.toMatchObject({ status, code });
});

it('keeps Retry-After and the request id', async () => {
  const headers = { 'retry-after': '3', 'x-request-id': 'abc' };
  await expect(call(async () => new Response('', { status: 429, headers }))).rejects.toMatchObject({
    retryAfterMs: 3000,
    requestId: 'abc',
  });
});

it("tells silence from a lost connection and from the caller's abort", async () => {
  await expect(call(silent, { silenceMs: 1 })).rejects.toMatchObject({ code: 'timeout', status: 504 });
  await expect(call(() => Promise.reject(new Error('reset')))).rejects.toMatchObject({ code: 'unreachable' });
  const caller = new AbortController();
  const pending = call(silent, { signal: caller.signal });
  caller.abort(new Error('stop'));
  await expect(pending).rejects.toThrow(/^stop$/);
});

it('follows no redirect with the key, and never quotes a malformed key', async () => {
  const fetch = vi.fn<Fetch>(async () => Response.json({ n: 1 }));
  await call(fetch, { bearer: 'k' });
  expect(fetch.mock.calls[0][1]).toMatchObject({ redirect: 'manual', headers: { authorization: 'Bearer k' } });
  await expect(call(fetch, { bearer: 'sesame\n' })).rejects.toMatchObject({
    code: 'invalid_key',
    message: expect.not.stringContaining('sesame'),
  });
});

it('takes only a plain HTTP address', () => {
  expect(baseUrl('https://edge.example/verk//', 'url')).toBe('https://edge.example/verk');
  for (const bad of ['localhost:8787', 'ftp://a', 'http://u:p@a', 'http://a?k=1', '']) {
    expect(() => baseUrl(bad, '--edge')).toThrow(/^--edge: /);
  }
});

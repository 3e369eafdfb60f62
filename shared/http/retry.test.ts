import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { HttpError } from './request.js';
import { type RetryOptions, withRetries } from './retry.js';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

async function run(errors: Error[], options: RetryOptions = {}): Promise<{ outcome: unknown; delays: number[] }> {
  const delays: number[] = [];
  const call = (): Promise<string> => (errors.length > 0 ? Promise.reject(errors.shift()) : Promise.resolve('done'));
  const outcome = withRetries(call, { onRetry: (_error, _retry, ms) => delays.push(ms), ...options }).catch(String);
  await vi.runAllTimersAsync();
  return { outcome: await outcome, delays };
}
const failure = (status: number, code = 'any'): HttpError => new HttpError(code, 'failed', status);

it('retries 408, 429 and 5xx with growing pauses', async () => {
  const { outcome, delays } = await run([408, 429, 500, 524].map((status) => failure(status)));
  expect(outcome).toBe('done');
  expect(delays.map((ms) => Math.round(Math.log2(ms / 250)) + 0)).toEqual([0, 1, 2, 3]);
});

it.each([failure(401), failure(409), failure(422), failure(503, 'not_configured'), new Error('failed')])(
  'does not retry what would fail again (%#)',
  async (error) => expect(await run([error])).toEqual({ outcome: String(error), delays: [] }),
);

it('waits as long as Retry-After asks, up to two minutes', async () => {
  const errors = [10_000, 1e9].map((retryAfterMs) => Object.assign(failure(429), { retryAfterMs }));
  expect((await run(errors)).delays).toEqual([10_000, 120_000]);
});

it('gives up after the last retry, and at an abort', async () => {
  const errors = (): Error[] => [failure(500), failure(500), failure(500)];
  expect((await run(errors(), { retries: 2 })).outcome).toContain('failed (tried 3 times)');
  const caller = new AbortController();
  const options = { signal: caller.signal, onRetry: () => caller.abort(new Error('stop')) };
  expect((await run(errors(), options)).outcome).toBe('Error: stop');
});

// A deployed Worker's clock stands still while it computes, so a heartbeat's timer never comes due.
import { expect, test, vi } from 'vitest';
import { range } from '../shared/arrays.js';
import { createApp } from './library.js';

vi.spyOn(Date, 'now').mockReturnValue(0);
const ENV = { OPEN_VERIFIERS: true, LOG_REQUESTS: false, HEARTBEAT_SECONDS: 86_400 };
const post = (app, items) => app.request('/v1/verify', { method: 'POST', body: JSON.stringify({ items }) }, ENV);
const ENDLESS = {
  problem: { env: 'code', entryPoint: 'f', tests: [{ args: [], expected: 0 }] },
  response: '```js\nfunction f() { for (;;); }\n```',
};

test("with a frozen clock, a task's work sends heartbeats before it is done", async () => {
  let calls = 0;
  const app = createApp({ environments: [{ name: 'mine', prompt: () => 'Q', verify: () => ++calls > 0 }] });
  const response = await post(
    app,
    range(100).map(() => ({ problem: { env: 'mine' }, response: '' })),
  );
  expect(calls).toBeLessThan(20);
  const text = await response.text();
  expect([/^ {5,}\{/.test(text), JSON.parse(text).results.length]).toEqual([true, 100]);
});

test('with a frozen clock, each runaway program is followed by a heartbeat', async () => {
  expect(await (await post(createApp(), [ENDLESS, ENDLESS, ENDLESS])).text()).toMatch(/^ {2,}\{/);
});

test('requests take turns, and other events get in between them', async () => {
  const order = [];
  const app = createApp();
  const requests = range(3).map(async (n) => {
    await (await post(app, [ENDLESS])).text();
    order.push(n);
    setTimeout(() => order.push('other'), 0);
  });
  await Promise.all(requests);
  expect(order.map((each) => each === 'other')).toEqual([false, true, false, true, false]);
});

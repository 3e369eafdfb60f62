import { expect, test } from 'vitest';
import { range } from '../../shared/arrays.js';
import { batching } from './batching.js';

const WARM = { temperature: 1, topP: 1, topK: 0 };

function echoing() {
  const batches = [];
  const sample = batching(async (requests, _sampling, signal) => {
    signal.throwIfAborted();
    batches.push(requests.map(({ seed }) => seed));
    if (requests.some(({ seed }) => seed < 0)) throw new Error('bad prompt');
    return requests.map(({ seed }) => ({ tokens: [seed] }));
  });
  const ask = async (seed, sampling = WARM, signal) => (await sample([{ seed }], sampling, signal))[0].tokens[0];
  return { batches, ask };
}

test('calls with equal sampling share a batch, and each gets its own sample', async () => {
  const { batches, ask } = echoing();
  expect(await Promise.all(range(5).map((n) => ask(n, { ...WARM, temperature: n % 2 })))).toEqual(range(5));
  expect(batches).toEqual([
    [0, 2, 4],
    [1, 3],
  ]);
});

test("one caller's fault or hang-up fails no other, and a batch that all have left is not decoded", async () => {
  const { batches, ask } = echoing();
  const results = await Promise.allSettled([ask(1), ask(-1), ask(2, WARM, AbortSignal.abort())]);
  expect(results.slice(0, 2)).toMatchObject([{ value: 1 }, { reason: { message: 'bad prompt' } }]);
  await expect(ask(3, WARM, AbortSignal.abort())).rejects.toThrow();
  expect(batches.flat()).not.toContain(3);
});

// `npm run bench:soak`: 64 clients call /v1/verify on loopback for a minute. Fails on a wrong verdict. Linux only.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { range } from '../../shared/arrays.js';
import { VerkClient } from '../../shared/client.js';
import { Rng } from '../../shared/random.js';
import type { VerifyItem } from '../../shared/schemas/verify.js';
import { memoryMb, startCappedWorkerd } from './capped-workerd.js';

const CLIENTS = 64;
const SECONDS = 60;
const BATCH = 16;

/** An item whose verdict is known from how it was made. No two batches are alike, so crossed replies would show. */
function drawItem(rng: Rng): VerifyItem & { expected: boolean } {
  const expected = rng.next() < 0.5;
  const [a, b] = [1 + rng.int(999), 1 + rng.int(999)];
  const slip = Number(!expected);
  const item = rng.pick([
    { problem: { env: 'math', answer: `\\frac{${a}}{${b}}` }, response: `So \\boxed{${2 * a + slip}/${2 * b}}` },
    { problem: { env: 'math', answer: `(x+${a})^2` }, response: `\\boxed{x^2 + ${2 * a}x + ${a * a + slip}}` },
    {
      problem: { env: 'maze', grid: `S${'.'.repeat(a % 50)}E.` },
      response: `<answer>${'R'.repeat((a % 50) + 1 + slip)}</answer>`,
    },
    { problem: { env: 'markov', hubs: 5, statesPerHub: 6, start: 24, trap: 28 - slip }, response: [25, 27, 29] },
  ]);
  return { ...item, expected };
}

const edge = await startCappedWorkerd({ TRUST_LOOPBACK: true, LOG_REQUESTS: false });
try {
  const client = new VerkClient({ url: edge.url, retries: 0 });
  const end = performance.now() + SECONDS * 1000;
  const latencies: number[] = [];
  const callUntilEnd = async (seed: number): Promise<void> => {
    for (const rng = new Rng(seed); performance.now() < end;) {
      const items = range(BATCH).map(() => drawItem(rng));
      const started = performance.now();
      const results = await client.verify(items.map(({ problem, response }) => ({ problem, response })));
      latencies.push(performance.now() - started);
      const verdicts = results.map((result) => ('error' in result ? result : result.correct));
      assert.deepEqual(
        verdicts,
        items.map((item) => item.expected),
      );
    }
  };
  const watchMemory = async (): Promise<number[]> => {
    const readings: number[] = [];
    while (readings.length < SECONDS / 10) {
      await sleep(10_000);
      readings.push(Math.round(memoryMb(edge.pid, 'VmRSS')));
    }
    return readings;
  };
  const [memory] = await Promise.all([watchMemory(), ...range(CLIENTS).map(callUntilEnd)]);

  latencies.sort((a, b) => a - b);
  const quantiles = [50, 95, 99].map(
    (p) => `p${p} ${latencies[Math.floor((p / 100) * latencies.length)].toFixed(0)} ms`,
  );
  console.log(
    `${latencies.length} calls of ${BATCH} items from ${CLIENTS} clients in ${SECONDS} s, every verdict right`,
  );
  console.log(`latency: ${quantiles.join(', ')}`);
  console.log(`workerd's memory every 10 s, MiB: ${memory.join(', ')}`);
} finally {
  await edge.stop();
}

import { startLocalEdge } from '../../learner/workerd/local-edge.js';
import type { Pair } from './data.js';

/** What the deploy guide says that the free plan's 10 ms are enough for. */
const BATCH_SIZE = 16;

/** Milliseconds of each batch, from the quickest. */
async function roundTrips(url: string, pairs: Pair[]): Promise<number[]> {
  const items = pairs.map(({ gold, response }) => ({ problem: { env: 'math', answer: gold }, response }));
  const times: number[] = [];
  for (let from = 0; from + BATCH_SIZE <= items.length; from += BATCH_SIZE) {
    const body = JSON.stringify({ items: items.slice(from, from + BATCH_SIZE) });
    const start = performance.now();
    const reply = await fetch(`${url}/v1/verify`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body,
    });
    await reply.arrayBuffer();
    times.push(performance.now() - start);
    if (!reply.ok) throw new Error(`The Worker answered ${reply.status}.`);
  }
  return times.sort((a, b) => a - b);
}

/** A Worker cannot time itself, so the round trip on loopback stands in for its CPU time, as an upper bound. */
export async function reportBatches(pairs: Pair[]): Promise<void> {
  const edge = await startLocalEdge();
  try {
    // The first pass compiles the grader.
    await roundTrips(edge.url, pairs);
    const times = await roundTrips(edge.url, pairs);
    const high = times[Math.floor(0.95 * (times.length - 1))];
    console.log(`A batch of ${BATCH_SIZE} takes ${high.toFixed(1)} ms at the 95th percentile`);
  } finally {
    await edge.stop();
  }
}

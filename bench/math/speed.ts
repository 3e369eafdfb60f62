import { startLocalEdge } from '../../learner/workerd/local-edge.js';
import { VerkClient } from '../../shared/client.js';
import { hostileCases } from '../../shared/environments/math/hostile-cases.js';
import { accepts, type Pair } from './data.js';

const PASSES = 5;
const BATCH_SIZES = [16, 32, 64, 128, 256, 512];

function milliseconds(work: () => unknown): number {
  const start = performance.now();
  work();
  return performance.now() - start;
}

function quantile(values: number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.floor(share * (values.length - 1))];
}

/** Milliseconds of each pass over the pairs. The first includes compiling the grader, so call this before all else. */
export function timeInProcess(pairs: Pair[]): number[] {
  return Array.from({ length: PASSES }, () => milliseconds(() => pairs.map(accepts)));
}

export async function timeOverHttp(pairs: Pair[]): Promise<number[]> {
  const items = pairs.map(({ gold, response }) => ({ problem: { env: 'math', answer: gold }, response }));
  const expected = pairs.map(accepts);
  const edge = await startLocalEdge();
  try {
    const client = new VerkClient({ url: edge.url });
    const passes: number[] = [];
    for (let pass = 0; pass < PASSES; pass++) {
      const start = performance.now();
      const results = await client.verify(items);
      passes.push(performance.now() - start);
      if (results.some((result, k) => !('correct' in result) || result.correct !== expected[k])) {
        throw new Error('The Worker and this process gave different verdicts.');
      }
    }
    await reportBatches(edge.url, items);
    return passes;
  } finally {
    await edge.stop();
  }
}

/** A Worker cannot time itself, so the round trip on loopback stands in for its CPU time, as an upper bound. */
async function reportBatches(url: string, items: unknown[]): Promise<void> {
  for (const size of BATCH_SIZES) {
    const times: number[] = [];
    for (let from = 0; from + size <= items.length; from += size) {
      const body = JSON.stringify({ items: items.slice(from, from + size) });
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
    const [median, high] = [0.5, 0.95].map((share) => quantile(times, share).toFixed(1));
    console.log(`Batch of ${size}: round trip ${median} ms at the median, ${high} ms at the 95th percentile`);
  }
}

export function reportRate(name: string, count: number, passes: number[], peerRate: number): void {
  const rate = (ms: number): string =>
    `${Math.round((count / ms) * 1000)}/s (${(((count / ms) * 1000) / peerRate).toFixed(0)}x)`;
  console.log(`${name}: first pass ${rate(passes[0])}, median of ${passes.length} ${rate(quantile(passes, 0.5))}`);
}

/** Times each response once, so that compiling and collecting garbage count. */
export function reportSlowest(real: Pair[]): void {
  const slowestReal = Math.max(...real.map((pair) => milliseconds(() => accepts(pair))));
  console.log(`Slowest real response: ${slowestReal.toFixed(1)} ms`);
  const timed = Array.from(hostileCases(), (pair) => ({ name: pair.name, ms: milliseconds(() => accepts(pair)) }));
  const slowest = timed.sort((a, b) => b.ms - a.ms).slice(0, 3);
  console.log(
    `Slowest of ${timed.length} hostile responses: ${slowest.map(({ name, ms }) => `${ms.toFixed(1)} ms (${name})`).join(', ')}`,
  );
}

// `npm run bench:engine`: how busy the paper's step keeps an engine, and what it costs the Worker. Linux only.
import { setTimeout as sleep } from 'node:timers/promises';
import pLimit from 'p-limit';
import { openReferee } from '../../learner/referee/open-referee.js';
import { configSchema } from '../../learner/runs/config/schema.js';
import { VersionedSampler } from '../../learner/samplers/versioned-sampler.js';
import { range } from '../../shared/arrays.js';
import { Rng } from '../../shared/random.js';
import type { SampleAttempts } from '../../shared/rollouts/sampler.js';
import { memoryMb, startCappedWorkerd } from './capped-workerd.js';

const LIMIT = 256;
/** The stand-in's time for an attempt that reaches the cap. Lengths are log-normal, with a median of an eighth of it. */
const CAP_MS = 3000;
const PROSE = 'Since $x^2 + y^2 \\le 25$ holds for the point, we go on → ';

async function measure(
  problems: number,
  maxAttempts: number,
  maxTokens: number,
  { isAlwaysFull = false } = {},
): Promise<string> {
  const limit = pLimit(LIMIT);
  const readings: { at: number; active: number }[] = [];
  let lastFirstAttempt = 0;
  const sample: SampleAttempts = ([{ seed, history }]) =>
    limit(async () => {
      if (history.length === 0) lastFirstAttempt = performance.now();
      const rng = new Rng(seed);
      const share = isAlwaysFull ? 1 : Math.min(1, Math.exp(rng.normal()) / 8);
      await sleep(share * CAP_MS);
      const length = Math.ceil(share * maxTokens);
      const text = `${''.padEnd(4 * length, PROSE)} \\boxed{${!isAlwaysFull && rng.next() < 0.5 ? 7 : 3}}`;
      return [{ tokens: new Array<number>(length).fill(1), text, finishReason: 'stop' as const }];
    });
  let lastWaiting = 0;
  const edge = await startCappedWorkerd({ TRUST_LOOPBACK: true, LOG_REQUESTS: false });
  const settings = configSchema.shape.edge.parse({ url: edge.url, retries: 0 });
  const referee = await openReferee({ edge: settings }, { note: console.log });
  const idle = memoryMb(edge.pid, 'VmRSS');
  const timer = setInterval(() => {
    readings.push({ at: performance.now(), active: limit.activeCount });
    if (limit.pendingCount > 0) lastWaiting = performance.now();
  }, 10);
  try {
    const problem = { env: 'math', question: 'What is 3 + 4?', answer: '7' };
    const request = {
      problems: range(problems).map(() => problem),
      groupSize: 20,
      maxAttempts,
      sampling: { maxTokens },
    };
    const groups = await referee.briefRollouts(request, new VersionedSampler(sample, { inRounds: false }));
    if (groups.some(({ trajectories }) => trajectories.some(({ error }) => error)))
      throw new Error('a verdict is missing');
    // The work has run out once every trajectory has begun and no retry waits for a place.
    const busy = readings.filter(({ at }) => at <= Math.max(lastWaiting, lastFirstAttempt));
    const share = busy.reduce((total, { active }) => total + active / LIMIT, 0) / busy.length;
    const lengths = `${isAlwaysFull ? 'all' : 'up to'} ${maxTokens}`;
    const inFlight = problems * 20 > LIMIT ? `${(100 * share).toFixed(1)}%` : '';
    return `| ${problems} x 20, K ${maxAttempts} | ${lengths} | ${inFlight} | ${Math.round(memoryMb(edge.pid, 'VmHWM') - idle)} |`;
  } finally {
    clearInterval(timer);
    await referee.close();
    await edge.stop();
  }
}

console.log(`| step | tokens | of ${LIMIT} in flight | Worker's memory, MiB |\n|---|--:|--:|--:|`);
console.log(await measure(256, 2, 512));
console.log(await measure(256, 2, 32_768));
console.log(await measure(12, 4, 32_768, { isAlwaysFull: true }));

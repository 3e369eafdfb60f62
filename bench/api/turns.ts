// `npm run bench:turns`: 50 clients on loopback for 20 s, of which 3 send endless loops. Fails if a request is dropped.
import assert from 'node:assert/strict';
import { startLocalEdge } from '../../learner/workerd/local-edge.js';
import { range } from '../../shared/arrays.js';
import { VerkClient } from '../../shared/client.js';
import type { VerifyItem } from '../../shared/schemas/verify.js';

const [CLIENTS, LOOPING, SECONDS, BURST] = [50, 3, 20, 40];

const program = (body: string): VerifyItem => ({
  problem: { env: 'code', entryPoint: 'f', tests: [{ args: [], expected: 1 }] },
  response: `\`\`\`js\nfunction f() { ${body} }\n\`\`\``,
});
const ITEMS = {
  'endless loops': program('for (;;);'),
  programs: program('return 1'),
  'MATH answers': { problem: { env: 'math', answer: '1/2' }, response: '\\boxed{0.5}' },
};

const edge = await startLocalEdge();
const client = new VerkClient({ url: edge.url, retries: 0 });
let dropped = 0;

/** The milliseconds of each call that `clients` make until `isOver`. */
async function callUntil(isOver: () => boolean, clients: number, call: () => Promise<unknown>): Promise<string> {
  const times: number[] = [];
  const keepCalling = async (): Promise<void> => {
    while (!isOver()) {
      const started = performance.now();
      await call().catch(() => dropped++);
      times.push(performance.now() - started);
    }
  };
  await Promise.all(range(clients).map(keepCalling));
  times.sort((a, b) => a - b);
  return `${times.length} calls, ${times[times.length >> 1].toFixed(0)} ms at the median and ${times.at(-1)?.toFixed(0)} at most`;
}

try {
  let isBurstOver = false;
  const burst = Promise.all(range(BURST).map(() => client.verify([ITEMS['endless loops']]))).finally(() => {
    isBurstOver = true;
  });
  console.log(
    `/health beside ${BURST} endless loops at once: ${await callUntil(
      () => isBurstOver,
      1,
      () => client.health(),
    )}`,
  );
  await burst;

  const end = performance.now() + SECONDS * 1000;
  const programs = (CLIENTS - LOOPING) >> 1;
  const counts = [LOOPING, programs, CLIENTS - LOOPING - programs];
  const lines = Object.entries(ITEMS).map(async ([name, item], kind) => {
    const figures = await callUntil(
      () => performance.now() > end,
      counts[kind],
      () => client.verify([item]),
    );
    return `${counts[kind]} clients with ${name}: ${figures}`;
  });
  console.log([...(await Promise.all(lines)), `${dropped} dropped`].join('\n'));
  assert.equal(dropped, 0);
} finally {
  await edge.stop();
}

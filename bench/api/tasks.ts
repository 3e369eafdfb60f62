// `npm run bench:tasks`: how fast the template's task is graded through a local Worker, in each language.
import assert from 'node:assert/strict';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PACKAGE_ROOT } from '../../learner/base/package-root.js';
import { serve } from '../../learner/tasks/serve.js';
import { range } from '../../shared/arrays.js';

async function secondsFor(env: string, count: number): Promise<number> {
  const { client, stop } = await serve({ env });
  try {
    const items = range(count).map((n) => ({ problem: { env: 'task', secret: 1 }, response: String(n % 2) }));
    const started = performance.now();
    const results = await client.verify(items);
    assert.equal(results.filter((result) => 'correct' in result && result.correct).length, count / 2);
    return (performance.now() - started) / 1000;
  } finally {
    await stop();
  }
}

for (const file of ['task.ts', 'task.py']) {
  const rate = 20_000 / (await secondsFor(join(PACKAGE_ROOT, 'template', file), 20_000));
  console.log(`${file}: ${Math.round(rate)} answers a second, from a cold start`);
}
const folder = mkdtempSync(join(tmpdir(), 'verk-bench-'));
try {
  const slow = 'import time\ndef prompt(p): return "?"\ndef verify(p, r):\n    time.sleep(0.5)\n    return r == "1"\n';
  writeFileSync(join(folder, 'task.py'), slow);
  console.log(`64 answers of 0.5 s each: ${(await secondsFor(join(folder, 'task.py'), 64)).toFixed(1)} s`);
} finally {
  rmSync(folder, { recursive: true });
}

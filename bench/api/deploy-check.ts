// `npm run test:deploy`: bundles the Worker as `wrangler deploy` would, without an account, and checks that bundle.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { startLocalEdge } from '../../learner/workerd/local-edge.js';
import { PACKAGE_ROOT } from '../../learner/base/package-root.js';
import { VerkClient } from '../../shared/client.js';

const MAX_GZIPPED_BYTES = 1_000_000;
const MAX_START_UP_MS = 1000;

function dryRun(folder: string): string {
  const wrangler = join(PACKAGE_ROOT, 'node_modules/wrangler/bin/wrangler.js');
  // The banner is what asks the registry for a newer wrangler.
  const offline = {
    WRANGLER_SEND_METRICS: 'false',
    WRANGLER_SEND_ERROR_REPORTS: 'false',
    WRANGLER_HIDE_BANNER: 'true',
  };
  execFileSync(process.execPath, [wrangler, 'deploy', '--dry-run', '--outdir', folder], {
    cwd: PACKAGE_ROOT,
    env: { ...process.env, ...offline, WRANGLER_LOG_PATH: join(folder, 'wrangler.log') },
    stdio: 'inherit',
  });
  return join(folder, 'index.js');
}

/** CPU time to compile the bundle and run its top level. Taken in Node, since a Worker's clock stands still meanwhile. */
function startUpMs(bundle: string): number {
  const probe = `${bundle}.probe.mjs`;
  const compiled = `const $1 = new WebAssembly.Module((await import('node:fs')).readFileSync(new URL($2, import.meta.url)))`;
  writeFileSync(`${bundle}.mjs`, readFileSync(bundle, 'utf8').replace(/^import (\w+) from (".+\.wasm")/m, compiled));
  writeFileSync(
    probe,
    `const before = process.cpuUsage();
     await import('./index.js.mjs');
     const { user, system } = process.cpuUsage(before);
     process.stdout.write(String((user + system) / 1000));`,
  );
  return Number(execFileSync(process.execPath, [probe], { encoding: 'utf8' }));
}

async function checkInWorkerd(bundle: string): Promise<void> {
  const edge = await startLocalEdge({ bundle, bindings: { API_KEYS: 'key' } });
  try {
    const results = await new VerkClient({ url: edge.url, key: 'key', retries: 0 }).verify(
      ['\\boxed{0.5}', '\\boxed{2}'].map((response) => ({ problem: { env: 'math', answer: '1/2' }, response })),
    );
    assert.deepEqual(
      results.map((result) => ('correct' in result ? result.correct : result)),
      [true, false],
    );
    const problem = { env: 'code', entryPoint: 'f', tests: [{ args: [2], expected: 4 }] };
    const [ran] = await new VerkClient({ url: edge.url, key: 'key' }).verify([
      { problem, response: '```\nf = (n) => 2 * n\n```' },
    ]);
    assert.deepEqual(ran, { correct: true, reason: 'correct', extracted: 'f = (n) => 2 * n' });
    assert.match(await (await fetch(`${edge.url}/openapi.json`)).text(), /^\{"openapi"/);
  } finally {
    await edge.stop();
  }
}

const folder = mkdtempSync(join(tmpdir(), 'verk-deploy-'));
try {
  const bundle = dryRun(folder);
  const files = readdirSync(folder).filter((name) => /\.(js|wasm)$/.test(name));
  const gzipped = gzipSync(Buffer.concat(files.map((name) => readFileSync(join(folder, name))))).length;
  const startUp = startUpMs(bundle);
  console.log(`bundle: ${Math.round(gzipped / 1000)} kB gzipped; start-up: ${Math.round(startUp)} ms of CPU`);
  assert.ok(gzipped < MAX_GZIPPED_BYTES, 'the bundle is 1 MB or more gzipped');
  assert.ok(startUp < MAX_START_UP_MS, 'start-up takes a second or more');
  await checkInWorkerd(bundle);
  console.log('The bundle runs in workerd.');
} finally {
  rmSync(folder, { recursive: true, force: true });
}

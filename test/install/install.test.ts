// Installs the package as a user would, into an empty folder outside the checkout. The git URL gives the last commit.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { test } from 'vitest';
import { startLocalEdge } from '../../learner/workerd/local-edge.js';
import { VerkClient } from '../../shared/client.js';
import { metricsOf } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
// The banner is what asks the registry for a newer wrangler.
const OFFLINE = { WRANGLER_SEND_METRICS: 'false', WRANGLER_SEND_ERROR_REPORTS: 'false', WRANGLER_HIDE_BANNER: 'true' };
const run = async (cwd, command, ...args) => {
  const failure = (error) => Promise.reject(new Error(`${error.message}\n${error.stdout}`));
  return (await promisify(execFile)(command, args, { cwd, env: { ...process.env, ...OFFLINE } }).catch(failure)).stdout;
};

const PROGRAM = `
import { computeAdvantages, gradeMath, VerkClient, verify, type VerifyResult } from 'verk';
import type { ChatMessage, DemonstrationsReply, RolloutGroup, VerifyItem } from 'verk';
import { retryLoop } from 'verk/ai';
import { evaluate, train } from 'verk/learner';
import { createApp } from 'verk/worker';

const result: VerifyResult = verify({ env: 'math', answer: '1/2' }, '\\\\boxed{0.5}');
const { advantages } = computeAdvantages([[[1], [0, 0]]], { estimator: 'tl', maxAttempts: 2, scale: false });
const client = new VerkClient({ url: 'http://127.0.0.1:8787' });
// @ts-expect-error The types are real ones, not any.
export const wrong = () => computeAdvantages([], { estimator: 'ppo', maxAttempts: 2 });
// @ts-expect-error
export const wrongSetting = () => train({ env: { name: 'maze' }, steps: 'many' });
// @ts-expect-error
export const wrongTask = () => createApp({ environments: [{ name: 'x', prompt: () => 'x', verify: () => 'yes' }] });
// Tool calls have not widened the types that a program reads.
export const read = (group: RolloutGroup, item: VerifyItem, { demonstrations: [shown] }: DemonstrationsReply): [ChatMessage[] | undefined, ...(string | number[] | undefined)[]] =>
  [group.prompt.messages, item.response, 'error' in shown ? undefined : shown.answer];
retryLoop({ check: { liveCheck: ({ messages }, _text, { calls }) => calls.length < messages.length } });
const { folder, rows } = await train({ env: { name: './task.ts' }, model: { bytes: true }, steps: 1, eval: { problems: 4 } });
const { problems } = await evaluate({ model: folder, out: 'library-eval' });
console.log(JSON.stringify([rows.length, problems, typeof createApp().fetch, 'correct' in result && result.correct, gradeMath('2', '\\\\boxed{3}').correct, advantages, typeof client.verify]));
`;

test.concurrent.for([
  [
    'npm pack',
    async (folder) =>
      `./${(await run(ROOT, 'npm', 'pack', '--silent', '--pack-destination', folder)).trim().split('\n').at(-1)}`,
  ],
  ['a git URL', async () => `git+${pathToFileURL(ROOT).href.replace(/\/$/, '')}`],
])(
  'from %s, a new project follows its README, and the library imports with its types',
  async ([, sourceFor], { expect }) => {
    const parent = scratchFolder();
    writeFileSync(join(parent, 'package.json'), '{}');
    await run(parent, 'npm', 'install', '--prefer-offline', '--no-audit', await sourceFor(parent));
    await run(parent, 'npx', '--no', 'verk', 'init', 'project');
    const folder = join(parent, 'project');
    const [first, serve, calls, deploy] = [
      ...readFileSync(join(folder, 'README.md'), 'utf8').matchAll(/```sh\n([^`]+)```/g),
    ].map(([, commands]) => commands);

    await run(folder, 'sh', '-ec', first.replace('npm install', 'npm install --prefer-offline --no-audit'));
    // Blind guesses cannot pass 3/7, which 350 trajectories measure to within 0.08.
    expect(metricsOf(join(folder, 'runs/first')).at(-1).verAtK).toBeGreaterThan(0.51);
    expect(existsSync(join(folder, 'runs/first-eval/report.html'))).toBe(true);

    const server = spawn('sh', ['-c', `${serve.trim()} --port 0`], { cwd: folder, detached: true });
    try {
      const [url] = /http:\S+/.exec(await once(server.stdout, 'data'));
      const replies = await run(folder, 'sh', '-ec', calls.replaceAll('http://127.0.0.1:8787', url));
      expect(replies).toMatch(/"problems":\[\{"env":"task","secret":\d.*"feedback":"Higher\."/);
    } finally {
      process.kill(-server.pid);
    }

    await run(folder, 'sh', '-ec', deploy);
    const deployed = await startLocalEdge({ bundle: join(folder, 'dist/worker.js'), bindings: { API_KEYS: 'key' } });
    const item = { problem: { env: 'task', secret: 5 }, response: '5' };
    const verdicts = await new VerkClient({ url: deployed.url, key: 'key' }).verify([item]).finally(deployed.stop);
    expect(verdicts).toMatchObject([{ correct: true }]);

    writeFileSync(join(folder, 'use.mts'), PROGRAM);
    const tsc = join(ROOT, 'node_modules/typescript/bin/tsc');
    await run(
      folder,
      process.execPath,
      tsc,
      '--strict',
      '--skipLibCheck',
      '--module',
      'nodenext',
      '--target',
      'es2022',
      'use.mts',
    );
    expect(JSON.parse(await run(folder, process.execPath, 'use.mjs'))).toEqual([
      3,
      4,
      'function',
      true,
      false,
      [[[0.5], [-0.5, -0.5]]],
      'function',
    ]);
  },
);

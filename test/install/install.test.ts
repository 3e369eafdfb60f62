// Installs the package as a user would, into an empty folder outside the checkout. The git URL gives the last commit.
import { execFile } from 'node:child_process';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { test } from 'vitest';
import { settings, TINY } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const run = async (cwd, command, ...args) => {
  const failure = (error) => Promise.reject(new Error(`${error.message}\n${error.stdout}`));
  return (await promisify(execFile)(command, args, { cwd }).catch(failure)).stdout;
};

const PROGRAM = `
import { computeAdvantages, gradeMath, VerkClient, verify, type VerifyResult } from 'verk';

const result: VerifyResult = verify({ env: 'math', answer: '1/2' }, '\\\\boxed{0.5}');
const { advantages } = computeAdvantages([[[1], [0, 0]]], { estimator: 'tl', maxAttempts: 2, scale: false });
const client = new VerkClient({ url: 'http://127.0.0.1:8787' });
// @ts-expect-error The types are real ones, not any.
export const wrong = () => computeAdvantages([], { estimator: 'ppo', maxAttempts: 2 });
console.log(JSON.stringify(['correct' in result && result.correct, gradeMath('2', '\\\\boxed{3}').correct, advantages, typeof client.verify]));
`;

test.concurrent.for([
  [
    'npm pack',
    async (folder) =>
      `./${(await run(ROOT, 'npm', 'pack', '--silent', '--pack-destination', folder)).trim().split('\n').at(-1)}`,
  ],
  ['a git URL', async () => `git+${pathToFileURL(ROOT).href.replace(/\/$/, '')}`],
])('from %s, the command trains and the library imports with its types', async ([, sourceFor], { expect }) => {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
  await run(folder, 'npm', 'install', '--prefer-offline', '--no-audit', await sourceFor(folder));

  await run(folder, 'npx', '--no', 'verk', 'train', 'markov-trap', '--out', 'run', '--steps', '2', ...settings(TINY));
  expect(existsSync(join(folder, 'run/report.html'))).toBe(true);

  writeFileSync(join(folder, 'use.ts'), PROGRAM);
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
    'use.ts',
  );
  expect(JSON.parse(await run(folder, process.execPath, 'use.js'))).toEqual([
    true,
    false,
    [[[0.5], [-0.5, -0.5]]],
    'function',
  ]);
});

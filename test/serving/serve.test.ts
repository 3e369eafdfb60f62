import { type ChildProcessWithoutNullStreams, execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, it, onTestFinished, vi } from 'vitest';
import { startMockLearner } from '../support/stand-ins/mock-learner.js';
import { close, listen } from '../../learner/base/listen.js';
import { PACKAGE_ROOT } from '../../learner/base/package-root.js';
import { VerkClient } from '../../shared/client.js';

const SERVE = [join(PACKAGE_ROOT, 'bin/verk.js'), 'serve'];
const PATIENCE = { timeout: 60_000, interval: 50 };

interface Served {
  child: ChildProcessWithoutNullStreams;
  client: VerkClient;
  output(): string;
}

/** In a process group of its own, as under a terminal. */
async function serve(flags: string[] = [], env = {}): Promise<Served> {
  const child = spawn(process.execPath, [...SERVE, '--port', '0', ...flags], {
    detached: process.platform !== 'win32',
    env: { ...process.env, ...env },
  });
  onTestFinished(() => void child.kill());
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (data) => (output += data));
  const url = await vi.waitUntil(() => /http:\/\/127\.0\.0\.1:\d+/.exec(output)?.[0], PATIENCE);
  return { child, client: new VerkClient({ url, retries: 0 }), output: () => output };
}

async function liveProcesses() {
  const { stdout } = await promisify(execFile)('ps', ['-A', '-o', 'pid=,ppid=,stat=,comm=']);
  const rows = stdout.matchAll(/^ *(\d+) +(\d+) +[^Z ]\S* +(.*)/gm);
  return Array.from(rows, ([, pid, parent, command]) => ({ pid: Number(pid), parent: Number(parent), command }));
}

const descendants = (all, root: number) =>
  all.filter(({ parent }) => parent === root).flatMap((child) => [child, ...descendants(all, child.pid)]);

it.skipIf(process.platform === 'win32').each([
  ['kill -9', (pid: number) => process.kill(pid, 'SIGKILL')],
  ['Ctrl-C', (pid: number) => process.kill(-pid, 'SIGINT')],
])('needs no key, prints one line, and leaves no workerd after %s', async (_name, end) => {
  const { child, client, output } = await serve();
  const pid = Number(child.pid);
  expect((await client.problems({ env: 'maze' })).problems).toHaveLength(1);
  const started = descendants(await liveProcesses(), pid);
  expect(started.map(({ command }) => command).join()).toContain('workerd');
  end(pid);
  await once(child, 'close');
  const left = async () => (await liveProcesses()).filter((one) => started.some(({ pid }) => pid === one.pid));
  await vi.waitFor(async () => expect(await left()).toEqual([]), PATIENCE);
  expect(output()).toMatch(/^The Worker is listening on \S+\n$/);
});

it('relays to --learner, and logs under --log without the token', async () => {
  const learner = await startMockLearner();
  onTestFinished(learner.stop);
  const { LEARNER_URL, LEARNER_TOKEN } = learner.bindings;
  const { client, output } = await serve(['--learner', LEARNER_URL, '--log'], { VERK_LEARNER_TOKEN: LEARNER_TOKEN });
  const { groups } = await client.rollouts({ problems: [{ env: 'maze', grid: 'SE' }], maxAttempts: 2 });
  expect(groups[0].trajectories[0].attempts).toHaveLength(2);
  await vi.waitFor(() => expect(output()).toContain('"path":"/v1/rollouts","status":200'), PATIENCE);
  expect(output()).not.toContain(LEARNER_TOKEN);
});

it('says in one line that a port is taken', async () => {
  const holder = createServer();
  const port = await listen(holder, 0, '127.0.0.1');
  onTestFinished(() => close(holder));
  await expect(promisify(execFile)(process.execPath, [...SERVE, '--port', `${port}`])).rejects.toMatchObject({
    code: 1,
    stderr: expect.stringMatching(new RegExp(`^verk: port ${port} .*already in use.*\n$`)),
  });
});

import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, it, onTestFinished, vi } from 'vitest';
import { VerkClient } from '../../shared/client.js';
import { runVerk, startVerk } from '../support/cli.js';
import { faultyProxy } from '../support/faulty-proxy.js';
import { startMockLearner } from '../support/stand-ins/mock-learner.js';

const PATIENCE = { timeout: 60_000, interval: 50 };

/** In a process group of its own, as under a terminal. */
async function serve(flags: string[] = [], env = {}) {
  const server = startVerk(['serve', '--port', '0', ...flags], { env, detached: process.platform !== 'win32' });
  const [url] = await server.sees(/http:\/\/127\.0\.0\.1:\d+/);
  return { ...server, client: new VerkClient({ url, retries: 0 }) };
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
  const { child, client, done } = await serve();
  const pid = Number(child.pid);
  expect((await client.problems({ env: 'maze' })).problems).toHaveLength(1);
  const started = descendants(await liveProcesses(), pid);
  expect(started.map(({ command }) => command).join()).toContain('workerd');
  end(pid);
  const { output } = await done;
  const left = async () => (await liveProcesses()).filter((one) => started.some(({ pid }) => pid === one.pid));
  await vi.waitFor(async () => expect(await left()).toEqual([]), PATIENCE);
  expect(output).toMatch(/^The Worker is listening on \S+\n$/);
});

it('relays to --learner, and logs under --log without the token', async () => {
  const learner = await startMockLearner();
  onTestFinished(learner.stop);
  const { LEARNER_URL, LEARNER_TOKEN } = learner.bindings;
  const { child, client, done, sees } = await serve(['--learner', LEARNER_URL, '--log'], {
    VERK_LEARNER_TOKEN: LEARNER_TOKEN,
  });
  const { groups } = await client.rollouts({ problems: [{ env: 'maze', grid: 'SE' }], maxAttempts: 2 });
  expect(groups[0].trajectories[0].attempts).toHaveLength(2);
  await sees(/"path":"\/v1\/rollouts","status":200/);
  child.kill();
  expect((await done).output).not.toContain(LEARNER_TOKEN);
});

it('says in one line that a port is taken', async () => {
  const { port, stop } = await faultyProxy();
  onTestFinished(stop);
  expect(await runVerk(['serve', '--port', `${port}`])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(new RegExp(`^verk: port ${port} .*already in use.*\n$`)),
  });
});

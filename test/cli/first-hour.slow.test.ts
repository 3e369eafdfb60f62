import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { loadConfig, withOverrides } from '../../learner/runs/config/load.js';
import { settleConfig } from '../../learner/runs/config/settle.js';
import { metricsOf, runVerk, startVerk, succeeds, tinyRun } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';

test('a run with --attempts and redraws can be watched, and is not resumed to a step that it has passed', async () => {
  const folder = join(scratchFolder(), 'run');
  await succeeds([...tinyRun(folder, 3, { redraws: 2, history: 'last', groupSize: 2 }), '--attempts', '3']);
  const steps = metricsOf(folder).filter(({ kind }) => kind === 'train');
  expect(steps.map(({ attemptSuccess, trajectories }) => [attemptSuccess.length, trajectories])).toEqual(
    steps.map(() => [3, 8]),
  );
  expect(steps.some(({ redrawnGroups }) => redrawnGroups > 0)).toBe(true);
  expect(await succeeds(['try', folder, '--problems', '20'])).toMatch(
    /Wrong +\S.*\nFeedback +Wrong\. Start again from state \d+\.\nAttempt 2/,
  );
  const { output } = await runVerk(['resume', folder, '--steps', '1']);
  expect([/at step 3 already/.test(output), /goes on/.test(output)]).toEqual([true, false]);
});

test('every preset is listed with what it is', async () => {
  const lines = (await succeeds(['presets'])).trim().split('\n');
  expect(lines).toHaveLength(readdirSync(new URL('../../presets', import.meta.url), { recursive: true }).length - 1);
  for (const line of lines) expect(line).toMatch(/^\S+ +\w.{20,}\.$/);
});

test.each([
  ['lr=1e-4', '"update.learningRate"'],
  ['learning_rate=1e-4', '"update.learningRate"'],
  ['update.temperature=1', '"sampling.temperature"'],
])('--set %s suggests %s', (assignment, meant) =>
  expect(settleConfig(withOverrides(loadConfig('guess'), { set: [assignment] }))).rejects.toThrow(
    `did you mean ${meant}`,
  ),
);

async function serving(args, env) {
  const server = startVerk(['serve', '--port', '0', ...args], { env });
  onTestFinished(() => void server.child.kill());
  const [, url] = await server.sees(/listening on (\S+)/);
  const statusWith = async (key) => {
    const init = { method: 'POST', body: '{"items":[]}', headers: { authorization: `Bearer ${key}` } };
    return (await fetch(`${url}/v1/verify`, init)).status;
  };
  return { ...server, statusWith };
}

test('serve says that it does not check API_KEYS, and with --host it does', async () => {
  const open = await serving([], { API_KEYS: 'k' });
  await open.sees(/API_KEYS is not checked/);
  const closed = await serving(['--host', '127.0.0.1'], { API_KEYS: 'k' });
  expect(await Promise.all([open.statusWith('x'), closed.statusWith('x'), closed.statusWith('k')])).toEqual([
    200, 401, 200,
  ]);
  expect((await runVerk(['serve', '--host', '127.0.0.1'], { env: { API_KEYS: ' ,' } })).output).toContain(
    'set API_KEYS',
  );
});

test.skipIf(!existsSync(`/proc/${process.pid}/task/${process.pid}/children`)).each([[[0]], [[1]], [[0, 1]]])(
  'kill -9 of the processes %j above workerd leaves none behind',
  async (levels) => {
    const childrenOf = (pid) => readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').trim().split(' ').map(Number);
    const { child } = await serving([]);
    const above = [child.pid, childrenOf(child.pid)[0]];
    const below = childrenOf(above[1]);
    expect(below.map((pid) => readFileSync(`/proc/${pid}/comm`, 'utf8'))).toContain('workerd\n');
    for (const level of levels) process.kill(above[level], 'SIGKILL');
    const isAlive = (pid) => existsSync(`/proc/${pid}`) && !/\) Z/.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
    await vi.waitFor(() => expect(below.filter(isAlive)).toEqual([]), 60_000);
  },
);

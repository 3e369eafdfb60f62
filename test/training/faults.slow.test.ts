// Each fault ends in the same metrics and the same weights, bit for bit, as a run that nothing disturbed.
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { startLocalEdge } from '../../learner/workerd/local-edge.js';
import { metricsOf, resultOf, runVerk, startVerk, succeeds, tinyRun, withDiskFault } from '../support/cli.js';
import { faultyProxy, freePort } from '../support/faulty-proxy.js';
import { scratchFolder } from '../support/scratch.js';

const STEPS = 12;
const newFolder = () => join(scratchFolder(), 'run');
const checkpointsOf = (folder) => readdirSync(join(folder, 'checkpoints'));

let unbrokenFolder, unbroken;
beforeAll(async () => {
  unbrokenFolder = newFolder();
  await succeeds(tinyRun(unbrokenFolder, STEPS));
  unbroken = resultOf(unbrokenFolder);
});

async function expectWholeAfterResume(folder, args = [], options) {
  const output = await succeeds(['resume', folder, ...args], options);
  expect(resultOf(folder)).toEqual(unbroken);
  return output;
}

test('n steps, a restart and more steps', async () => {
  const folder = newFolder();
  await succeeds(tinyRun(folder, 8));
  await expectWholeAfterResume(folder, ['--steps', `${STEPS}`]);
});

describe('on the disk', () => {
  test('kill -9 at one point after another', async () => {
    const folder = newFolder();
    const points = [
      'write step-000000.partial.model', // nothing saved but the config
      'write metrics.jsonl 2', // half a row
      'write step-000003.partial.optimiser 3', // half a checkpoint
      'rename step-000000.partial$', // the new checkpoint is there, and the oldest is not yet gone
      'rename step-000012$', // the last checkpoint is written but not in place
    ];
    for (const [index, point] of points.entries()) {
      const { signal } = await runVerk(
        index === 0 ? tinyRun(folder, STEPS) : ['resume', folder],
        withDiskFault(`kill ${point}`),
      );
      expect(signal, point).toBe('SIGKILL');
    }
    await expectWholeAfterResume(folder);
    expect(checkpointsOf(folder)).toEqual(['step-000009', 'step-000012']);
  });

  test('a full disk, in a metrics row and then in a checkpoint', async () => {
    const folder = newFolder();
    for (const [args, point] of [
      [tinyRun(folder, STEPS), 'metrics.jsonl 6'],
      [['resume', folder], 'step-000009.partial.reference'],
    ]) {
      const { code, output } = await runVerk(args, withDiskFault(`full write ${point}`));
      expect([code, output]).toEqual([1, expect.stringContaining('no space left on device')]);
    }
    await expectWholeAfterResume(folder);
  });

  test.each([
    ['a flipped bit', 'optimiser.safetensors', (bytes) => bytes.with(-5, bytes.at(-5) ^ 1)],
    ['an edited state', 'state.json', (bytes) => `${bytes}`.replace('"optimiserSteps": 12', '"optimiserSteps": 13')],
  ])('%s in the last checkpoint: it falls back, and says so', async (_, file, damage) => {
    const folder = newFolder();
    cpSync(unbrokenFolder, folder, { recursive: true });
    const path = join(folder, 'checkpoints/step-000012', file);
    writeFileSync(path, damage(readFileSync(path)));
    expect(await expectWholeAfterResume(folder)).toMatch(
      /damaged \(.* does not match its checksum\)[^]*Resuming from step 9/,
    );
  });

  test('lost metrics are not papered over', async () => {
    const folder = newFolder();
    cpSync(unbrokenFolder, folder, { recursive: true });
    rmSync(join(folder, 'metrics.jsonl'));
    expect((await runVerk(['resume', folder])).output).toContain('metrics.jsonl has lost rows');
  });
});

describe('on the network', () => {
  const env = { VERK_API_KEY: 'test-key', VERK_LEARNER_TOKEN: 'test-token' };
  const none = () => undefined;

  /** trainer -> proxy -> workerd -> proxy -> the trainer's service */
  async function network(edgeFault, learnerFault = none) {
    const learnerPort = await freePort();
    const toLearner = await faultyProxy(() => `http://127.0.0.1:${learnerPort}`, learnerFault);
    const bindings = {
      API_KEYS: 'test-key',
      LEARNER_URL: toLearner.url,
      LEARNER_TOKEN: 'test-token',
      LEARNER_TIMEOUT_SECONDS: 3,
    };
    let edge = await startLocalEdge({ bindings });
    const toEdge = await faultyProxy(() => edge.url, edgeFault);
    onTestFinished(() => Promise.all([toLearner, toEdge, edge].map((server) => server.stop())));
    const restartEdge = async () => {
      await edge.stop();
      edge = await startLocalEdge({ bindings });
    };
    return { toEdge, toLearner, restartEdge, settings: { 'edge.url': toEdge.url, 'edge.learnerPort': learnerPort } };
  }

  test('replies dropped, repeated, cut short, refused or late on both legs, and a Worker restarted mid-rollout', async () => {
    const faults = ['drop', 'repeat', 'cut', '500', '429'];
    const { toEdge, toLearner, restartEdge, settings } = await network(
      (path, n) => (path === '/v1/rollouts' && n % 3 === 0 ? faults[n / 3 - 1] : undefined),
      (_, n) => (n === 2 ? restartEdge() : n % 6 === 0 ? [...faults, 'stall'][n / 6 - 1] : undefined),
    );
    const folder = newFolder();
    expect(await succeeds(tinyRun(folder, STEPS, settings), { env })).toContain('Retry 1 of 6');
    expect([toEdge.applied, toLearner.applied]).toEqual([faults, [...faults, 'stall']]);
    expect(resultOf(folder)).toEqual(unbroken);
  });

  test('an outage past the retries stops the run with a checkpoint, not with rewards of 0', async () => {
    let down = true;
    // Three calls for the untrained evaluation, three for that of step 0, then two a step.
    const { settings } = await network(none, (_, n) => (down && n > 14 ? '500' : undefined));
    const folder = newFolder();
    const { code, output } = await runVerk(tinyRun(folder, STEPS, { ...settings, 'edge.retries': 1 }), { env });
    expect([code, output]).toEqual([1, expect.stringMatching(/the learner answered 500.*tried 2 times/)]);
    expect([metricsOf(folder).at(-1).step, checkpointsOf(folder).at(-1)]).toEqual([4, 'step-000004']);
    down = false;
    await expectWholeAfterResume(folder, [], { env });
  });

  test('a second process is refused while the first waits on a slow edge; Ctrl-C then saves', async () => {
    let slow = true;
    // Two rollouts for the untrained evaluation, two for that of step 0, then one a step.
    const { toEdge, settings } = await network((path, n) =>
      slow && path === '/v1/rollouts' && n > 6 ? 'stall' : undefined,
    );
    const folder = newFolder();
    const first = startVerk(tinyRun(folder, STEPS, settings), { env });
    await vi.waitUntil(() => toEdge.applied.length > 0, 120_000);
    expect(await runVerk(['resume', folder], { env })).toMatchObject({
      code: 1,
      output: expect.stringContaining('in use by another'),
    });

    first.child.kill('SIGINT');
    expect(await first.done).toMatchObject({ code: 130, output: expect.stringContaining(`verk resume ${folder}`) });
    expect(checkpointsOf(folder).at(-1)).toBe('step-000002');
    slow = false;
    await expectWholeAfterResume(folder, [], { env });
  });
});

test.skipIf(process.platform === 'win32')("a terminal's Ctrl-C, which reaches the local Worker too", async () => {
  const folder = newFolder();
  const run = startVerk(tinyRun(folder, 100_000, { 'checkpoint.every': 3 }), { detached: true });
  await run.sees(/warm start 1\//);
  process.kill(-run.child.pid, 'SIGINT');
  expect((await run.done).code).toBe(130);
  await expectWholeAfterResume(folder, ['--steps', `${STEPS}`]);
});

test.skipIf(!existsSync(`/proc/${process.pid}/task/${process.pid}/children`))(
  'a local workerd that dies is started again',
  async () => {
    const childOf = (pid) => Number(readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').trim().split(' ').at(-1));
    const folder = newFolder();
    const run = startVerk(tinyRun(folder, STEPS));
    await run.sees(/warm start 1\//);
    process.kill(childOf(childOf(run.child.pid)), 'SIGKILL');
    expect(await run.done).toMatchObject({ code: 0, output: expect.stringContaining('Retry 2') });
    expect(resultOf(folder)).toEqual(unbroken);
  },
);

test('a run that diverges stops, and its last good checkpoint stays', async () => {
  const folder = newFolder();
  const { code, output } = await runVerk(tinyRun(folder, STEPS, { 'update.learningRate': 1e30 }));
  expect([code, output]).toEqual([1, expect.stringMatching(/not finite|NaN|Infinity/)]);
  expect(checkpointsOf(folder)).toEqual(['step-000000']);
  const [model, , reference] = resultOf(folder).tensors;
  expect([model, reference]).toEqual([unbroken.tensors[2], unbroken.tensors[2]]);
});

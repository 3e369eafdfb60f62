import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { VerkClient } from '../../shared/client.js';
import { metricsOf, resultOf, runVerk, settings, startVerk, succeeds, tinyRun } from '../support/cli.js';
import { faultyProxy, freePort } from '../support/faulty-proxy.js';
import { scratchFolder } from '../support/scratch.js';

const newFolder = () => join(scratchFolder(), 'run');

test('RL takes a small trap chain past the blind ceiling', async () => {
  const folder = newFolder();
  const sizes = {
    'model.width': 32,
    'model.layers': 2,
    groupSize: 32,
    'update.learningRate': 3e-3,
    'warmStart.learningRate': 3e-3,
  };
  await succeeds(
    tinyRun(folder, 80, {
      ...sizes,
      'warmStart.steps': 60,
      'eval.problems': 600,
      'eval.every': 80,
      'checkpoint.every': 80,
    }),
  );
  const [first, last] = metricsOf(folder).filter((row) => row.kind === 'eval');
  expect(first.verAtKInterval[0]).toBeLessThan(0.75);
  expect(last.verAtKInterval[0]).toBeGreaterThan(0.85);
  // The trap is hidden, so the first attempt can never beat a coin.
  expect(last.attemptSuccess[0]).toBeLessThan(0.58);
});

describe('a finished run', () => {
  let folder, output;
  beforeAll(async () => {
    folder = newFolder();
    output = await succeeds(tinyRun(folder, 6));
  });

  test('has its config, a row for each step and evaluation, checkpoints and a report', () => {
    expect(output.trimEnd().endsWith(join(folder, 'report.html'))).toBe(true);
    expect(output).not.toMatch(/\r|\p{Cc}\[/u);
    expect(JSON.parse(readFileSync(join(folder, 'config.json'), 'utf8'))).toMatchObject({
      formatVersion: 1,
      versions: { tfjs: '4.22.0' },
      backend: 'wasm',
      steps: 6,
      sampling: { maxTokens: 8 },
    });
    expect(
      metricsOf(folder)
        .map(({ kind, step }) => kind[0] + step)
        .join(' '),
    ).toBe('e0 t1 t2 t3 t4 e4 t5 t6 e6');
    expect(readdirSync(join(folder, 'checkpoints'))).toEqual(['step-000003', 'step-000006']);
    expect(existsSync(join(folder, 'report.html'))).toBe(true);
  });

  test('has figures that agree with one another', () => {
    for (const { kind, trajectories, errored, reached, attemptSuccess, verAtK, meanAttempts, samplerGap } of metricsOf(
      folder,
    )) {
      expect([trajectories, errored, reached[0]]).toEqual([24, 0, 24]);
      expect(reached[1]).toBeCloseTo(24 * (1 - attemptSuccess[0]));
      expect(verAtK).toBeCloseTo(1 - (1 - attemptSuccess[0]) * (1 - attemptSuccess[1]));
      expect(meanAttempts).toBeCloseTo(2 - attemptSuccess[0]);
      if (kind === 'train') expect(samplerGap).toBeLessThan(1e-5);
    }
    const kls = metricsOf(folder).flatMap((row) => row.kl ?? []);
    expect(kls.map((kl) => kl > 0)).toEqual([false, true, true, true, true, true]);
  });

  test('is the same when each step goes to the Worker in shards', async () => {
    const sharded = newFolder();
    await succeeds(tinyRun(sharded, 6, { 'edge.shardProblems': 3 }));
    expect(resultOf(sharded)).toEqual(resultOf(folder));
  });

  test('is never overwritten, cut back or given other settings', async () => {
    const before = resultOf(folder);
    for (const [args, message] of [
      [tinyRun(folder, 2), 'already exists and is not empty'],
      [['resume', folder, '--steps', '2'], 'at step 6 already'],
      [['resume', folder, '--set', 'groupSize=3'], 'would change what the run learns'],
    ]) {
      expect(await runVerk(args)).toMatchObject({ code: 1, output: expect.stringContaining(message) });
    }
    expect(resultOf(folder)).toEqual(before);
  });

  test('is served by `verk learner` through `verk serve`', async () => {
    const env = { VERK_LEARNER_TOKEN: 'test-token' };
    const learner = startVerk(['learner', folder, '--port', '0'], { env });
    const [learnerUrl] = await learner.sees(/http:\S+(?=\n)/);
    const edge = startVerk(['serve', '--port', '0', '--learner', learnerUrl], { env });
    const [url] = await edge.sees(/http:\S+(?=\n)/);
    const client = new VerkClient({ url });
    const { problems } = await client.problems({ env: 'markov', hubs: 2, statesPerHub: 4, trap: true, count: 2 });
    const request = { problems, maxAttempts: 2, groupSize: 8 };

    const reply = await client.rollouts(request);
    expect(reply.policyVersion).toBe(6);
    const items = reply.groups.flatMap((group) =>
      group.trajectories.flatMap(({ problem, attempts }) => attempts.map((attempt) => ({ problem, ...attempt }))),
    );
    expect((await client.verify(items)).map((result) => result.correct)).toEqual(items.map((item) => item.correct));
    expect(new Set(items.map((item) => item.correct))).toEqual(new Set([true, false]));

    await expect(client.rollouts({ ...request, policyVersion: 5 })).rejects.toMatchObject({ code: 'stale_policy' });
    const mazes = (await client.problems({ env: 'maze' })).problems;
    await expect(client.rollouts({ ...request, problems: mazes })).rejects.toMatchObject({ code: 'wrong_policy' });

    // A Worker that leads to some other learner of the same version must not be trained on.
    const port = await freePort();
    const stray = await runVerk(
      ['resume', folder, '--steps', '7', '--edge', url, '--set', `edge.learnerPort=${port}`],
      { env },
    );
    expect(stray).toMatchObject({ code: 1, output: expect.stringContaining('leads to another learner') });
    for (const { child } of [learner, edge]) child.kill();
  });
});

test.each(['markov', 'maze', 'mastermind'])('the %s preset takes a step', async (preset) => {
  const folder = newFolder();
  await succeeds([
    'train',
    preset,
    '--out',
    folder,
    '--steps',
    '1',
    ...settings({
      'warmStart.steps': 2,
      'warmStart.retrySteps': 2,
      problemsPerStep: 2,
      groupSize: 2,
      'eval.problems': 4,
      'eval.groupSize': 1,
    }),
  ]);
  expect(metricsOf(folder).map((row) => row.trajectories)).toEqual([4, 4, 4]);
});

describe('a run that cannot start says why and leaves no folder', () => {
  const refused = async (more, message, env) => {
    const folder = newFolder();
    const { code, output } = await runVerk(tinyRun(folder, 1, more), { env });
    expect(output).toContain(message);
    expect(output).not.toMatch(/\n\s+at /);
    expect([code, existsSync(folder)]).toEqual([1, false]);
  };

  test('a misspelt key', () => refused({ 'update.learningRat': 1 }, 'did you mean "learningRate"'));

  test('a taken port', async () => {
    const holder = await faultyProxy();
    const edge = { 'edge.url': holder.url, 'edge.learnerPort': holder.port };
    await refused(edge, `port ${holder.port} on 127.0.0.1 is already in use`, { VERK_LEARNER_TOKEN: 'token' }).finally(
      holder.stop,
    );
  });

  test('a group too long for a Worker that calls back', () =>
    refused({ 'edge.url': 'http://127.0.0.1:1', 'sampling.maxTokens': 99_999 }, 'unset VERK_LEARNER_TOKEN', {
      VERK_LEARNER_TOKEN: 'token',
    }));

  test('an edge that is down', async () => {
    const edge = { 'edge.url': `http://127.0.0.1:${await freePort()}`, 'edge.retries': 1, 'edge.learnerPort': 0 };
    await refused(edge, 'cannot reach the edge', { VERK_LEARNER_TOKEN: 'test-token' });
  });
});

test("a folder with someone else's files is neither used nor taken for a run", async () => {
  const folder = newFolder();
  mkdirSync(folder);
  writeFileSync(join(folder, 'notes.txt'), 'mine');
  expect((await runVerk(tinyRun(folder, 1))).code).toBe(1);
  expect((await runVerk(['resume', folder])).output).toContain('is not a run folder');
  expect(readdirSync(folder)).toEqual(['notes.txt']);
});

import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { scratchFolder } from '../../../test/support/scratch.js';
import { HOSTED, SKYRL, standIn, tinkerSession, tinkerTrainer } from '../../../test/support/tinker.js';

const ADAMW = { learningRate: 0.003, betas: [0.9, 0.95], weightDecay: 0, maxGradientNorm: false };
const ROW = { tokens: [1, 2], loss: { logProbs: [-5.7], advantages: [1] } };

describe.each([
  ['the hosted service', HOSTED],
  ['SkyRL', SKYRL],
])('on a server like %s', (_name, habits) => {
  test('saved weights are loaded, with their optimiser if it is asked for', async () => {
    const server = await standIn({ ...habits, mostModels: 3 });
    const session = await tinkerSession(server);
    const trained = await session.createModel();
    await trained.backward([ROW]);
    await trained.optimStep(ADAMW);
    const path = await trained.saveState();
    for (const optimizer of [true, false]) {
      const loaded = await session.createModel({ path, optimizer });
      expect(await loaded.score([ROW])).toEqual(await trained.score([ROW]));
      expect(server.models.get(loaded.id).state.steps).toBe(Number(optimizer));
    }
  });

  test("a session frees its own models at its end, and a killed one's at its start", async () => {
    const server = await standIn(habits);
    const ledger = join(scratchFolder(), 'models.txt');
    const killed = await tinkerSession(server, { ledger });
    await killed.createModel();
    const next = await tinkerSession(server, { ledger });
    expect(server.models.size).toBe(0);
    await next.createModel();
    await next.close();
    expect([server.models.size, existsSync(ledger)]).toEqual([0, false]);
    expect([...server.finished.values()]).toEqual(habits.hosted ? ['interrupted', 'success'] : []);
  });

  test("a sampler's weights have no name, and are deleted with it", async () => {
    const server = await standIn(habits);
    const trainer = await tinkerTrainer(server);
    await trainer.sampler(0);
    expect([...server.saved.keys()]).toEqual([expect.stringMatching(/\/sampler_weights\/ss1_seq1$/)]);
    await trainer.close();
    expect(server.saved.size).toBe(0);
  });

  test('weights that are gone are named as such', async () => {
    const session = await tinkerSession(await standIn(habits));
    const loading = session.createModel({ path: 'tinker://model/weights/gone', optimizer: true });
    await expect(loading).rejects.toMatchObject({ code: 'cannot_resume' });
  });
});

test('a session whose run is refused ends as errored', async () => {
  const server = await standIn({ ...HOSTED, samplerGap: -0.3 });
  await expect(tinkerTrainer(server)).rejects.toThrow('sampler.maxGap');
  expect([...server.finished.values()]).toEqual(['errored']);
});

test("the server's warning is shown", async () => {
  const server = await standIn({ ...HOSTED, warning: 'This model retires soon.' });
  const { notes } = await tinkerSession(server);
  expect(notes).toEqual([`Warning from the Tinker server at ${server.url}: This model retires soon.`]);
});

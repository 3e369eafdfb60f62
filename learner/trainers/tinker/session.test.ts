import { describe, expect, test } from 'vitest';
import { HOSTED, SKYRL, standIn, tinkerSession } from '../../../test/support/tinker.js';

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
    const path = await trained.save('save_weights');
    for (const optimizer of [true, false]) {
      const loaded = await session.createModel({ path, optimizer });
      expect(await loaded.score([ROW])).toEqual(await trained.score([ROW]));
      expect(server.models.get(loaded.id).state.steps).toBe(Number(optimizer));
    }
  });

  test('weights that are gone are named as such', async () => {
    const session = await tinkerSession(await standIn(habits));
    const loading = session.createModel({ path: 'tinker://model/weights/gone', optimizer: true });
    await expect(loading).rejects.toMatchObject({ code: 'cannot_resume' });
  });
});

import { expect, test } from 'vitest';
import { HOSTED, standIn, tinkerSession } from '../../../test/support/tinker.js';

const ROW = { tokens: [1, 2], loss: { logProbs: [-5.7], advantages: [1] } };
const UNTRAINED = [[expect.closeTo(-Math.log(302), 5)]];

/** Refuses the next `count` calls of `route` without acting on them. `refused.count` says how many it has. */
function refuse(server, route, status, count) {
  const refused = { count: 0 };
  server.intercept = async (called, _call, normal) => {
    if (called !== route || refused.count >= count) return normal();
    refused.count++;
    return { status, body: { detail: 'not now' } };
  };
  return refused;
}

async function open(options) {
  const server = await standIn(HOSTED);
  const session = await tinkerSession(server, options);
  session.api.settings.retryDelayMs = 1;
  return { server, session, model: await session.createModel() };
}

test.each([
  [402, 'forward_backward', 'add credit'],
  [402, 'retrieve_future', 'add credit'],
  [429, 'forward_backward', 'queue is full'],
  [429, 'retrieve_future', 'queue is full'],
])('a %i to %s is waited out beyond sampler.retries, and told', async (status, route, advice) => {
  const { server, session, model } = await open();
  const refused = refuse(server, route, status, 5);
  // It may be sent only once to a server that is not known to ignore repeats, and a refusal is no repeat.
  await model.backward([ROW]);
  expect([refused.count, server.models.get(model.id).rows]).toEqual([5, 1]);
  expect(session.notes).toEqual([expect.stringMatching(`^Waiting up to 60 min: .*${advice}`)]);
});

test('the wait for credit is as long as the server allows', async () => {
  const server = await standIn(HOSTED);
  server.intercept = async (route, _call, normal) =>
    route === 'client/config' ? { body: { billing_exception_max_pause_duration_sec: 0.001 } } : normal();
  const session = await tinkerSession(server);
  const refused = refuse(server, 'create_model', 402, Infinity);
  await expect(session.createModel()).rejects.toThrow('402: not now; add credit');
  expect(refused.count).toBe(2);
});

test('an account without credit is not waited for at the start', async () => {
  const server = await standIn(HOSTED);
  const refused = refuse(server, 'get_server_capabilities', 402, Infinity);
  await expect(tinkerSession(server)).rejects.toThrow('add credit');
  expect(refused.count).toBe(1);
});

test('an interruption ends the wait', async () => {
  const interruption = new AbortController();
  const { server, session, model } = await open({ signal: interruption.signal });
  session.api.settings.retryDelayMs = 30_000;
  session.api.settings.note = () => interruption.abort();
  refuse(server, 'save_weights', 402, Infinity);
  await expect(model.saveState()).rejects.toThrow('add credit');
});

test('a caller that gives up ends its own wait', async () => {
  const caller = new AbortController();
  const { server, session, model } = await open();
  session.api.settings.note = () => caller.abort();
  refuse(server, 'forward_backward', 402, Infinity);
  await expect(model.score([ROW], caller.signal)).rejects.toThrow('add credit');
});

test('three stray refusals of a poll are passed over, and a fourth is a failure', async () => {
  const { server, model } = await open();
  refuse(server, 'retrieve_future', 400, 3);
  expect(await model.score([ROW])).toEqual(UNTRAINED);
  refuse(server, 'retrieve_future', 400, 4);
  await expect(model.score([ROW])).rejects.toThrow('answered 400: not now');
});

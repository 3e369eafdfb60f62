import { expect, test } from 'vitest';
import { tokenCodec } from '../../model/codecs/codec.js';
import { samplerApp } from './app.js';
import { tokenSampler } from '../token-sampler.js';

const tokenRules = { vocabularySize: 8, stopTokens: [0], maxTokens: 4 };
const body = (tokens, more) => ({
  groups: [{ prompt: { tokens }, tokenRules, samples: [{ seed: 1, history: [] }] }],
  ...more,
});

/** A policy that says its context back, once `ready` settles. */
function service(ready) {
  const policy = {
    sample: async (requests) => (
      await ready,
      requests.map(({ context }) => ({ tokens: context, finishReason: 'stop' }))
    ),
  };
  const ofVersion = (version) => tokenSampler(policy, tokenCodec(8), { vocabularySize: 8, maxPositions: 10, version });
  const host = { sampler: ofVersion(3), ofVersion };
  const app = samplerApp(() => host.sampler, 'token', 20);
  const post = (json, token = 'token') =>
    app.request('/v1/generate', {
      method: 'POST',
      body: JSON.stringify(json),
      headers: { authorization: `Bearer ${token}` },
    });
  return { host, post };
}

test.each([
  [body([1]), 'wrong', 401, 'unauthorized'],
  [body([1], { policyVersion: 2 }), 'token', 409, 'stale_policy'],
  [body([8]), 'token', 422, 'invalid_request'],
  [body([]), 'token', 422, 'invalid_request'],
])('refusal %#', async (json, token, status, code) => {
  const response = await service().post(json, token);
  const reply = await response.json();
  expect([reply.status ?? response.status, reply.error.code]).toEqual([status, code]);
});

test('a context with no room left is an error for that sample alone', async () => {
  const groups = [body([1, 2, 3, 4, 5, 6, 7, 1, 2, 3]), body([1, 2])].flatMap((json) => json.groups);
  expect(await (await service().post({ groups })).json()).toEqual({
    policyVersion: 3,
    completions: [
      [{ error: { code: 'context_too_long', message: expect.any(String) } }],
      [{ tokens: [1, 2], finishReason: 'stop', promptTokens: 2 }],
    ],
  });
});

test('an attempt gets the room that is left', async () => {
  const policy = { sample: async (requests) => requests.map(({ maxTokens }) => ({ tokens: [maxTokens] })) };
  const sampler = tokenSampler(policy, tokenCodec(8), { vocabularySize: 8, maxPositions: 10, contextTokens: 5 });
  const requests = [[1], [1, 2, 3]].map((tokens) => ({ prompt: { tokens }, tokenRules, seed: 1, history: [] }));
  expect((await sampler.sample(requests, {})).map(({ tokens }) => tokens)).toEqual([[4], [2]]);
});

test('a slow generation sends its headers before it ends', async () => {
  let finish;
  const response = await service(new Promise((resolve) => (finish = resolve))).post(body([1]));
  finish();
  expect(await response.json()).toMatchObject({ completions: [[{ tokens: [1] }]] });
});

test('a call that overlaps an update is refused, and the next version is served after it', async () => {
  let finish;
  const { host, post } = service(new Promise((resolve) => (finish = resolve)));
  const overlapping = await post(body([1]));
  const withdrawn = host.sampler.release();
  finish();
  await withdrawn;
  expect((await overlapping.json()).error.code).toBe('stale_policy');
  expect((await (await post(body([1]))).json()).error.code).toBe('stale_policy');
  host.sampler = host.ofVersion(4);
  expect((await (await post(body([1]))).json()).policyVersion).toBe(4);
});

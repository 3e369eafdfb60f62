// The prefix cache and the running batch. Work is counted in tokens that pass through the model.
import { setImmediate } from 'node:timers/promises';
import * as tf from '@tensorflow/tfjs-core';
import { describe, expect, onTestFinished, test } from 'vitest';
import { range } from '../../../shared/arrays.js';
import { Rng } from '../../../shared/random.js';
import { useTestBackend } from '../../../test/support/backend.js';
import { countTokens } from '../../../test/support/count-tokens.js';
import {
  FULL,
  largestGap,
  naiveCopy,
  naiveScores,
  onThisBackend,
  testDecoder,
} from '../../../test/support/naive-decoder.js';
import { HostCache } from '../decoder/attention/host.js';
import { PrefixStore } from '../decoder/attention/prefix-store.js';
import { cacheSize } from './cache-size.js';
import { DecoderEngine } from './decoder-engine.js';

useTestBackend();

const LIMITS = { batchSamples: 8, batchTokens: 4096 };
const WARM = { temperature: 0.8, topK: 0, topP: 1 };
/** A device's pass is filled up to whole blocks. */
const PADDING = 16;

function text(length, seed) {
  const rng = new Rng('text', seed);
  return range(length).map(() => rng.int(10));
}
const request = (context, seed = 0, maxTokens = 5) => ({ context, seed, stopTokens: [], maxTokens });

function expectSame(actual, expected) {
  expect(actual.map(({ tokens }) => tokens)).toEqual(expected.map(({ tokens }) => tokens));
  expect(largestGap(...[actual, expected].map((all) => all.map(({ logProbs }) => logProbs)))).toBeLessThan(1e-4);
}

describe.each(onThisBackend([['host'], ['device']]))('%s attention', (kernels) => {
  function open(settings = {}) {
    const decoder = testDecoder(FULL, { kernels, lora: true });
    const engine = new DecoderEngine(decoder, { ...LIMITS, cacheBytes: 1e8, ...settings });
    onTestFinished(() => engine.forget());
    return { decoder, engine, plain: new DecoderEngine(decoder, LIMITS) };
  }

  test("a retry reads only its feedback, and has the naive decoder's log-probs", async () => {
    const { decoder, engine } = open();
    const firsts = range(4).map((seed) => request(text(40, seed % 2), seed, 20));
    const attempts = await engine.sample(firsts, WARM);
    const retries = firsts.map(({ context }, n) =>
      request([...context, ...attempts[n].tokens, ...text(6, n)], 9 + n, 3),
    );
    const counted = countTokens();
    const samples = await engine.sample(retries, WARM);
    // The attempt's last token, the feedback, and two of the three new tokens.
    expect(counted.tokens).toBeLessThanOrEqual(4 * (1 + 6 + 2) + PADDING);
    const expected = samples.map(({ tokens }, n) =>
      naiveScores(naiveCopy(decoder), { tokens: [...retries[n].context, ...tokens], scored: [66, 67, 68] }, 0.8),
    );
    expect(
      largestGap(
        samples.map(({ logProbs }) => logProbs),
        expected,
      ),
    ).toBeLessThan(5e-5);
  });

  test('a common prefix is read once, until it is forgotten or a weight changes', async () => {
    const { decoder, engine, plain } = open();
    const counted = countTokens();
    const costOf = async (seed) => {
      const requests = [request([...text(200, 0), ...text(4, seed)], seed)];
      const expected = await plain.sample(requests, WARM);
      counted.tokens = 0;
      expectSame(await engine.sample(requests, WARM), expected);
      return counted.tokens;
    };
    expect(await costOf(1)).toBeGreaterThan(200);
    expect(await costOf(2)).toBeLessThanOrEqual(8 + PADDING);
    expect(await costOf(2)).toBe(5);
    engine.forget();
    expect(await costOf(2)).toBeGreaterThan(200);
    const [weight] = decoder.learned.values();
    weight.assign(tf.mul(weight.value, 3));
    expect(await costOf(2)).toBeGreaterThan(200);
  });

  test.each([false, true])('a small cache keeps its bound and what was used last (serves: %s)', async (serves) => {
    const { tokenBytes } = cacheSize(FULL, 'float32', kernels, 0);
    const { engine, plain } = open({ cacheBytes: 120 * tokenBytes, serves, batchSamples: 3 });
    const rng = new Rng('chats');
    const contexts = [text(20, 0)];
    const counted = countTokens();
    for (const round of range(12)) {
      const requests = range(4).map((n) => {
        const earlier = rng.pick(contexts).slice(0, 1 + rng.int(50));
        return request(
          [...earlier, ...text(round === 5 ? 130 : rng.int(12), 4 * round + n)],
          round + n,
          1 + rng.int(6),
        );
      });
      const samples = await engine.sample(requests, WARM);
      expectSame(samples, await plain.sample(requests, WARM));
      contexts.push(...requests.map(({ context }, n) => [...context, ...samples[n].tokens]));
      const { store } = engine.cache;
      expect(store).toBeInstanceOf(kernels === 'host' ? HostCache : PrefixStore);
      expect(store.recent.tree.size).toBeLessThanOrEqual(120);
      if (kernels === 'device') expect(store.stores[0].shape[0]).toBeLessThanOrEqual(120 * FULL.kvHeads);

      await engine.sample([request(contexts[0], 0, 1)], WARM);
      counted.tokens = 0;
      await engine.sample([request(contexts[0], 0, 1)], WARM);
      expect(counted.tokens).toBe(1);
    }
  });

  test('chats join a running batch, each with its own sampling, and a short one leaves first', async () => {
    const { engine, plain } = open({ serves: true });
    const calls = [
      [[request(text(9, 0), 0, 60)], WARM],
      [[request(text(30, 1), 1, 4)], { temperature: 0, topK: 0, topP: 1 }],
      [range(3).map((seed) => request(text(30, 1), seed, 7)), { temperature: 1.5, topK: 3, topP: 0.9 }],
    ];
    const counted = countTokens();
    const order = [];
    const replies = [];
    for (const [index, call] of calls.entries()) {
      replies.push(engine.sample(...call).finally(() => order.push(index)));
      while (counted.passes < 3 * (index + 1)) await setImmediate();
    }
    const samples = await Promise.all(replies);
    expect(order).toEqual([1, 2, 0]);
    expect(counted.passes).toBeLessThan(60 + 4 + 7);
    for (const [index, call] of calls.entries()) expectSame(samples[index], await plain.sample(...call));
  });

  test('a short chat is answered while a long prompt is read, whose prefix a second one then shares', async () => {
    const { engine, plain } = open({ serves: true });
    const counted = countTokens();
    const long = range(2).map((n) => request([...text(900, 0), ...text(3, n)], n, 2));
    const replies = long.map((each) => engine.sample([each], WARM));
    await engine.sample([request(text(5, 7), 0, 4)], WARM);
    expect(counted.tokens).toBeLessThan(700);
    const samples = (await Promise.all(replies)).flat();
    expect(counted.tokens).toBeLessThan(1200);
    expectSame(samples, await plain.sample(long, WARM));
  });

  test('a caller who hangs up stops costing, and leaves the others and no tensor behind', async () => {
    const { engine, plain } = open({ serves: true, batchSamples: 2 });
    const staying = [request(text(9, 0), 0, 20)];
    const expected = await plain.sample(staying, WARM);
    const before = tf.memory().numTensors;
    const counted = countTokens();
    const gone = new AbortController();
    const replies = Promise.allSettled([
      engine.sample(staying, WARM),
      // The second of these is still waiting for a place.
      engine.sample(
        range(2).map((n) => request(text(9, 1), n, 500)),
        WARM,
        gone.signal,
      ),
    ]);
    while (counted.passes < 5) await setImmediate();
    gone.abort(new Error('gone'));
    const [stayed, left] = await replies;
    expect(left.reason.message).toBe('gone');
    expectSame(stayed.value, expected);
    expect(counted.tokens).toBeLessThan(100);
    engine.forget();
    expect(tf.memory().numTensors).toBe(before);
  });

  test('a prompt that breaks a pass fails only its own caller', async () => {
    const { engine, plain } = open({ serves: true });
    const good = [request(text(9, 0), 0, 12)];
    const replies = await Promise.allSettled([engine.sample(good, WARM), engine.sample([request([1, 99, 2])], WARM)]);
    expect(replies[1].status).toBe('rejected');
    expectSame(replies[0].value, await plain.sample(good, WARM));
    expectSame(await engine.sample(good, WARM), await plain.sample(good, WARM));
  });
});

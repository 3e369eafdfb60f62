import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import * as tf from '@tensorflow/tfjs-core';
import { describe, expect, test } from 'vitest';
import { PROJECTIONS } from '../../learner/model/decoder/config.js';
import { Decoder } from '../../learner/model/decoder/decoder.js';
import { scoreSequences } from '../../learner/model/decoder/log-probs.js';
import { newAdapter } from '../../learner/model/decoder/lora.js';
import { DecoderEngine } from '../../learner/model/generation/decoder-engine.js';
import { writeAdapter } from '../../learner/model/pretrained/adapter-folder.js';
import { loadDecoder } from '../../learner/model/pretrained/model-folder.js';
import { RemoteEngine } from '../../learner/samplers/engines/remote-engine.js';
import { sglang } from '../../learner/samplers/engines/sglang.js';
import { vllm } from '../../learner/samplers/engines/vllm.js';
import { range } from '../../shared/arrays.js';
import { deriveSeed, Rng } from '../../shared/random.js';
import { useTestBackend } from '../support/backend.js';
import { asksForSample, ENGINES, startEngine } from '../support/engine-server.js';
import { scratchFolder } from '../support/scratch.js';
import { TINY_TOKENS, writeTinyChatModel } from '../support/stand-ins/tiny-chat-model.js';

useTestBackend();

const MODEL = writeTinyChatModel(scratchFolder(), { config: { layers: 1 } });
const PLAIN = { temperature: 1, topK: 0, topP: 1 };
const STOPS = [TINY_TOKENS.end, ...range(24)];
const requests = (count, changes = {}) =>
  range(count).map((n) => ({
    context: [70 + (n % 3), 80],
    seed: deriveSeed(n),
    stopTokens: STOPS,
    maxTokens: 6,
    ...changes,
  }));

/** Stands for an optimiser step. */
function changeAdapter({ adapter }, seed) {
  const rng = new Rng(seed);
  for (const parameter of adapter.weights.values()) {
    const { size, shape } = parameter.value;
    parameter.assign(
      tf.tensor(
        range(size).map(() => rng.normal() / 2),
        shape,
      ),
    );
  }
}

async function open(kind, settings = {}) {
  const base = loadDecoder(MODEL);
  const adapter = newAdapter(base.config, { rank: 2, alpha: 6, targets: [...PROJECTIONS] }, 0);
  const decoder = new Decoder(base.config, base.weights, adapter);
  changeAdapter(decoder, 0);
  if (kind === 'builtin') return { decoder, policy: new DecoderEngine(decoder, { batchSamples: 8, batchTokens: 512 }) };
  const server = await startEngine(kind, MODEL);
  const folder = scratchFolder();
  const all = { url: server.url, concurrency: 4, timeoutSeconds: 60, retries: 3, retryDelayMs: 1, ...settings };
  const trained = {
    vocabularySize: base.config.vocabularySize,
    writeAdapter: (path) => writeAdapter(path, adapter),
    logProbs: (sequence, temperature) => scoreSequences(decoder, [sequence], { temperature }).logProbs[0],
  };
  const reopen = (changes = {}) =>
    new RemoteEngine({ vllm, sglang }[kind], trained, { ...all, rank: 2, ...changes }, folder);
  return { decoder, server, folder, reopen, policy: reopen() };
}

async function published(kind, settings) {
  const opened = await open(kind, settings);
  await opened.policy.publish?.(0);
  return opened;
}

/** The largest gap between the samples' log-probs and the learner's. */
function gap(decoder, asked, samples, temperature = 1) {
  const sequences = samples.map(({ tokens }, n) => ({
    tokens: [...asked[n].context, ...tokens],
    scored: tokens.map((_, at) => asked[n].context.length + at),
  }));
  const own = scoreSequences(decoder, sequences, { temperature }).logProbs;
  return Math.max(
    ...samples.flatMap(({ logProbs }, n) => own[n].map((logProb, at) => Math.abs(logProb - logProbs[at]))),
  );
}

const tokensOf = (samples) => samples.map(({ tokens }) => tokens);

describe.each(['builtin', ...ENGINES])('every Engine: %s', (kind) => {
  test('a sample ends on its stop token, which is kept, or at its cap', async () => {
    const { policy } = await published(kind);
    const asked = [
      ...requests(6),
      ...requests(2, { maxTokens: 20, stopTokens: [TINY_TOKENS.end] }),
      ...requests(24, { maxTokens: 1 }),
    ];
    const samples = await policy.sample(asked, PLAIN);
    expect(samples).toHaveLength(asked.length);
    expect(new Set(samples.map(({ finishReason }) => finishReason))).toEqual(new Set(['stop', 'length']));
    expect(samples.some(({ tokens }) => tokens.length > 16)).toBe(true);
    for (const [n, { tokens, finishReason }] of samples.entries()) {
      expect(tokens.findIndex((id) => asked[n].stopTokens.includes(id))).toBe(
        finishReason === 'stop' ? tokens.length - 1 : -1,
      );
      if (finishReason === 'length') expect(tokens).toHaveLength(asked[n].maxTokens);
    }
    expect(await policy.sample([], PLAIN)).toEqual([]);
  });

  test('its seed decides a sample, whatever the batch', async () => {
    const { policy } = await published(kind);
    const asked = requests(8, { context: [70] });
    const samples = tokensOf(await policy.sample(asked, PLAIN));
    expect(new Set(samples.map(String)).size).toBe(8);
    expect(tokensOf(await policy.sample(asked.slice(3).toReversed(), PLAIN))).toEqual(samples.slice(3).toReversed());
  });

  test('temperature, top-k and top-p each reach the sampler, and are off when they say so', async () => {
    const { policy } = await published(kind);
    const distinct = async (count, changes) =>
      new Set(
        tokensOf(
          await policy.sample(requests(count, { context: [70], maxTokens: 1 }), { ...PLAIN, ...changes }),
        ).flat(),
      ).size;
    expect(await distinct(4, { temperature: 0 })).toBe(1);
    expect(await distinct(4, { topP: 1e-6 })).toBe(1);
    expect(await distinct(16, { temperature: 50, topK: 3 })).toBe(3);
    expect(await distinct(28, { temperature: 50 })).toBeGreaterThan(20);
  });

  test('log-probs are before truncation, and after temperature except from vLLM', async () => {
    const { policy, decoder } = await published(kind);
    for (const temperature of [1, 0.6]) {
      const samples = await policy.sample(requests(4), { temperature, topK: 20, topP: 0.95 });
      expect(gap(decoder, requests(4), samples, kind === 'vllm' ? 1 : temperature)).toBeLessThan(1e-4);
    }
  });

  test('after publish, samples come from the new weights', async () => {
    const { policy, decoder } = await published(kind);
    const before = await policy.sample(requests(4), PLAIN);
    changeAdapter(decoder, 1);
    await policy.publish?.(1);
    expect(gap(decoder, requests(4), before)).toBeGreaterThan(0.01);
    expect(gap(decoder, requests(4), await policy.sample(requests(4), PLAIN))).toBeLessThan(1e-4);
  });

  test('an aborted call throws the reason, and the next one works', async () => {
    const { policy } = await published(kind);
    const controller = new AbortController();
    const call = policy.sample(requests(16), PLAIN, controller.signal);
    controller.abort(new Error('gone'));
    await expect(call).rejects.toThrow('gone');
    expect(await policy.sample(requests(2), PLAIN)).toHaveLength(2);
  });
});

describe.each(ENGINES)('%s', (kind) => {
  test('names are never reused, and nothing is left behind, even by a killed run', async () => {
    const { policy, server, folder, reopen } = await open(kind);
    const resumed = reopen({ url: `${server.url}/v1/` });
    const names = [];
    for (const [publisher, version] of [
      [policy, 0],
      [policy, 1],
      [resumed, 1],
    ]) {
      await publisher.publish(version);
      names.push(...server.engine.adapters.keys());
      expect(readdirSync(join(folder, 'adapters'))).toEqual(names.slice(-1));
    }
    expect([names.length, new Set(names).size]).toEqual([3, 3]);
    await resumed.close();
    expect([server.engine.adapters.size, existsSync(join(folder, 'adapters'))]).toEqual([0, false]);
  });

  test('an engine that restarts in mid-call gets the adapter again', async () => {
    const { policy, server } = await published(kind);
    const expected = await policy.sample(requests(12), PLAIN);
    let seen = 0;
    server.intercept = (call, normal) => {
      if (++seen !== 5) return normal(call);
      server.engine.adapters.clear();
      return 'drop';
    };
    expect(await policy.sample(requests(12), PLAIN)).toEqual(expected);
  });

  test('an engine that comes back without LoRA is never sampled as the base model', async () => {
    const { policy, server } = await published(kind);
    server.engine.adapters.clear();
    server.engine.loraEnabled = false;
    const advice = kind === 'vllm' ? /at run time.*VLLM_ALLOW_RUNTIME_LORA_UPDATING/ : /at run time.*--enable-lora/;
    await expect(policy.sample(requests(4), PLAIN)).rejects.toThrow(advice);
    await expect(policy.publish(1)).rejects.toThrow(advice);
  });

  test('after a failed publish, the old weights are not sampled', async () => {
    const { policy, server } = await published(kind);
    server.intercept = (call, normal) =>
      normal({ ...call, body: { ...call.body, lora_path: join(MODEL, 'unmounted') } });
    await expect(policy.publish(1)).rejects.toThrow(/must be able to read .*adapters/);
    server.intercept = undefined;
    await expect(policy.sample(requests(1), PLAIN)).rejects.toThrow('no adapter is published');
  });

  test('a load whose reply was lost is not failed by its duplicate name', async () => {
    const { policy, server } = await open(kind);
    server.intercept = async (call, normal) => {
      const reply = await normal(call);
      return server.calls.length === 1 ? 'drop' : reply;
    };
    await policy.publish(0);
    expect([server.calls.length, server.engine.adapters.size]).toEqual([2, 1]);
  });

  test('errors, garbage, silence and slow replies change no sample, and concurrency is bounded', async () => {
    const { policy, server } = await published(kind, { timeoutSeconds: 1, retries: 8 });
    const expected = await policy.sample(requests(12), PLAIN);
    const aborted = {
      model: [...server.engine.adapters.keys()][0],
      choices: [{ finish_reason: 'abort' }],
      meta_info: { finish_reason: { type: 'abort' } },
    };
    const faults = [
      'hang',
      'drop',
      { status: 503, body: 'busy' },
      { status: 429, body: '' },
      { body: '{"cho' },
      { body: aborted },
    ];
    server.intercept = (call, normal) => faults.pop() ?? sleep(20).then(() => normal(call));
    const halves = await Promise.all(
      [requests(12).slice(0, 6), requests(12).slice(6)].map((half) => policy.sample(half, PLAIN)),
    );
    expect(halves.flat()).toEqual(expected);
    expect(faults).toEqual([]);
    expect(server.mostInFlight).toBeLessThanOrEqual(4);
  });

  test('a lasting failure is an error, and the rest of the batch is not sent', async () => {
    const { policy, server } = await published(kind, { concurrency: 1 });
    server.intercept = () => ({ status: 500, body: 'CUDA out of memory' });
    await expect(policy.sample(requests(50), PLAIN)).rejects.toMatchObject({
      code: 'engine_failed',
      status: 422,
      message: expect.stringContaining('CUDA out of memory (tried 4 times)'),
    });
    expect(server.calls.filter(asksForSample)).toHaveLength(4);
  });

  test.each([
    [[], 'stop', 'an empty sample'],
    [[70, 71], 'length', 'cut at 2 of 6 tokens'],
    [[70, 71], 'stop', 'do not end in a stop token'],
    [[70, 1, 2], 'stop', 'tokens after a stop token'],
    [[9999, 2], 'stop', "outside the model's vocabulary"],
  ])('the reply %j, %s is refused', async (tokens, type, message) => {
    const { policy, server } = await published(kind);
    const meta = { finish_reason: { type, matched: 2 }, output_token_logprobs: tokens.map((id) => [-1, id, null]) };
    server.intercept = ({ body: { model } }) => ({
      body: { model, choices: [{ token_ids: tokens, finish_reason: type }], meta_info: meta },
    });
    await expect(policy.sample(requests(1), PLAIN)).rejects.toThrow(message);
  });

  test('a missing API key is named', async () => {
    const { policy, server } = await open(kind);
    server.engine.key = 'secret';
    await expect(policy.publish(0)).rejects.toThrow('VERK_ENGINE_API_KEY');
  });
});

test('a vLLM reply from another model is refused', async () => {
  const { policy, server } = await published('vllm');
  server.intercept = (call, normal) => normal({ ...call, body: { ...call.body, model: 'base' } });
  await expect(policy.sample(requests(1), PLAIN)).rejects.toThrow('sampled from "base"');
});

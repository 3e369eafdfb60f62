// What `play` relies on. Every Sampler has a line in SAMPLERS.
import { describe, expect, onTestFinished, test } from 'vitest';
import { RemoteSampler } from '../../edge/rollouts/remote-sampler.js';
import { DecoderEngine } from '../../learner/model/generation/decoder-engine.js';
import { loadChatCodec } from '../../learner/model/pretrained/chat-codec.js';
import { loadDecoder } from '../../learner/model/pretrained/model-folder.js';
import { openEndpoint } from '../../learner/samplers/endpoint.js';
import { startSamplerServer } from '../../learner/samplers/server/server.js';
import { tokenSampler } from '../../learner/samplers/token-sampler.js';
import { range } from '../../shared/arrays.js';
import { useTestBackend } from '../support/backend.js';
import { chatReply, serveChat } from '../support/engine-http.js';
import { scratchFolder } from '../support/scratch.js';
import { writeTinyChatModel } from '../support/stand-ins/tiny-chat-model.js';
import { torchTrainer, WITH_TORCH } from '../support/torch.js';

useTestBackend();

const MODEL = writeTinyChatModel(scratchFolder(), { config: { layers: 1 } });
const SAMPLING = { temperature: 1, topK: 0, topP: 1, maxTokens: 8 };
const turn = (content) => ({ messages: [{ role: 'user', content }] });
const REQUESTS = range(4).map((seed) => ({ prompt: turn(`Q${seed % 2}`), history: [], seed }));

function local() {
  const decoder = loadDecoder(MODEL);
  return tokenSampler(
    new DecoderEngine(decoder, { batchSamples: 8, batchTokens: 512 }),
    loadChatCodec(MODEL),
    decoder.config,
  );
}

async function remote() {
  const server = await startSamplerServer({ token: 'secret', port: 0, address: '127.0.0.1' });
  onTestFinished(() => server.stop());
  server.serve(local());
  return new RemoteSampler({ LEARNER_URL: server.url, LEARNER_TOKEN: 'secret' }, undefined);
}

async function endpoint() {
  const { url } = await serveChat(({ body }) => chatReply(`${body.seed} after ${body.messages.length}`));
  return (await openEndpoint({ url, concurrency: 3, timeoutSeconds: 60, retries: 0, note() {} })).sampler;
}

const SAMPLERS = [
  ['a model on an engine', local],
  ['a sampler on another machine', remote],
  ['an OpenAI-compatible server', endpoint],
];

const TORCH_SAMPLERS = [['a model in PyTorch', async () => (await torchTrainer()).sampler(0)]];

describe.each(WITH_TORCH ? TORCH_SAMPLERS : SAMPLERS)('%s', (_name, open) => {
  const texts = async (sampler, requests) => (await sampler.sample(requests, SAMPLING)).map(({ response }) => response);

  test('answers each request in order, and the seed decides an attempt whatever the batch', async () => {
    const sampler = await open();
    const all = await texts(sampler, REQUESTS);
    expect(new Set(all).size).toBe(4);
    expect(await texts(sampler, REQUESTS.slice(1).toReversed())).toEqual(all.slice(1).toReversed());
    expect(sampler.version).toBe(0);
  });

  test('a retry sees the attempt before it', async () => {
    const sampler = await open();
    const firsts = await sampler.sample(REQUESTS, SAMPLING);
    const retries = REQUESTS.map((request, n) => ({
      ...request,
      history: [{ tokens: firsts[n].tokens, response: firsts[n].response, feedback: turn('No.') }],
    }));
    expect(await texts(sampler, retries)).not.toEqual(firsts.map(({ response }) => response));
  });

  test('a cancelled call throws, and the next one works', async () => {
    const sampler = await open();
    await expect(sampler.sample(REQUESTS, SAMPLING, AbortSignal.abort())).rejects.toThrow();
    expect(await texts(sampler, REQUESTS)).toHaveLength(4);
  });

  test('no attempt comes out after release', async () => {
    const sampler = await open();
    const underWay = expect(sampler.sample(REQUESTS, SAMPLING)).rejects.toThrow();
    await sampler.release();
    await underWay;
    await expect(sampler.sample(REQUESTS, SAMPLING)).rejects.toThrow();
  });
});

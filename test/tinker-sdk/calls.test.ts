// verk's JSON calls, held to the official SDK's. Both clients talk to the stand-in on loopback, and to nothing else.
import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { download } from '../../learner/trainers/tinker/download.js';
import { TinkerEngine } from '../../learner/trainers/tinker/engine.js';
import { scratchFolder } from '../support/scratch.js';
import { HOSTED, standIn, tinkerSession, writeAdapter } from '../support/tinker.js';

const SCRIPT = fileURLToPath(new URL('calls.py', import.meta.url));

async function python(server, ...args) {
  const env = { ...process.env, TINKER_BASE_URL: server.url, TINKER_TELEMETRY: '0', NO_PROXY: '127.0.0.1' };
  const { stdout } = await promisify(execFile)(process.env.VERK_PYTHON || 'python3', [SCRIPT, ...args], { env });
  return JSON.parse(stdout);
}

/** Has verk make each of its calls. `calls` gets the route and body of these and of any later ones. */
async function useEveryCall() {
  const server = await standIn({ ...HOSTED, adapter: writeAdapter({ 'mlp.up_proj': [[1], [2]] }) });
  const calls = [];
  server.intercept = (route, call, normal) => {
    if (route !== 'forward_backward') calls.push([route, call]);
    return normal();
  };
  const session = await tinkerSession(server);
  const first = await session.createModel();
  await first.backward([{ tokens: [1, 2], loss: { logProbs: [-5.7], advantages: [1] } }]);
  await first.optimStep({ learningRate: 0.003, betas: [0.9, 0.95], weightDecay: 0, maxGradientNorm: 1 });
  const path = await first.saveState();
  const model = await session.createModel({ path, optimizer: true });
  const engine = new TinkerEngine(session, model, { concurrency: 1, vocabularySize: Infinity });
  await engine.publish();
  await engine.sample([{ context: [1], seed: 0, stopTokens: [2], maxTokens: 2 }], { temperature: 1, topK: 0, topP: 1 });
  await engine.close();
  await download(session, model, scratchFolder());
  await session.close();
  return { server, calls, path };
}

function judge(server, calls) {
  const path = join(scratchFolder(), 'calls.json');
  writeFileSync(path, JSON.stringify(calls));
  return python(server, 'judge', path);
}

test("the SDK's types take each of verk's bodies, and not SkyRL's form of a load", async () => {
  const { server, calls, path } = await useEveryCall();
  expect(await judge(server, calls)).toMatchObject({
    'client/config': [],
    create_session: [],
    create_model: [],
    load_weights: [],
    optim_step: [],
    save_weights: [],
    save_weights_for_sampler: [],
    save_weights_external: [],
    asample: [],
    retrieve_future: [],
  });
  const old = ['load_weights', { model_id: 'm', seq_id: 1, path, optimizer: true }];
  expect((await judge(server, [old])).load_weights).toContain('model_id: extra_forbidden');
});

test('the SDK loads what verk saved, and goes on by the same routes and numbers', async () => {
  const { server, calls, path } = await useEveryCall();
  const ours = calls.splice(0);
  expect(await python(server, 'use', server.url, path)).toEqual(['adapter_config.json', 'adapter_model.safetensors']);

  /** From the load on, without the names that differ between two clients. */
  const outline = (all) =>
    all
      .slice(all.findIndex(([route]) => route === 'load_weights'))
      .filter(([route]) => /^(load|save)_weights|external_weights|finish$/.test(route))
      .map(([route, { seq_id, sampling_session_seq_id, optimizer, reason, detail }]) => ({
        route: route.replace(/session-\d+(:train:\d+)?|verk-\w+|download/g, '*'),
        fields: { seq_id, sampling_session_seq_id, optimizer, reason, detail },
      }));
  expect(outline(ours)).toHaveLength(6);
  expect(outline(ours)).toEqual(outline(calls));
});

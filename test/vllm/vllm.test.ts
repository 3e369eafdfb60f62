// Real vLLM on a CPU. It calls outside addresses when it starts, so `npm run test:vllm` gives it loopback alone.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test, vi } from 'vitest';
import { metricsOf, runVerk, settings, startVerk } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';

const { VERK_VLLM: command = 'vllm', VERK_SMOLLM2: model } = process.env;
const URL = 'http://127.0.0.1:8000';
const QUIET = {
  VLLM_NO_USAGE_STATS: '1',
  DO_NOT_TRACK: '1',
  HF_HUB_OFFLINE: '1',
  VLLM_HOST_IP: '127.0.0.1',
  GLOO_SOCKET_IFNAME: 'lo',
  VLLM_CPU_KVCACHE_SPACE: '1',
  VLLM_CPU_OMP_THREADS_BIND: 'nobind',
  VLLM_ALLOW_RUNTIME_LORA_UPDATING: 'True',
};
const served = () => fetch(`${URL}/v1/models`).then(async (reply) => (await reply.json()).data.map(({ id }) => id));

let server;
async function start() {
  expect(Object.keys(networkInterfaces())).toEqual(['lo']);
  // In bfloat16, vLLM is too slow for these waits on a CPU that lacks its instructions.
  const flags = '--host 127.0.0.1 --enforce-eager --dtype float32 --max-model-len 1024 --enable-lora --max-lora-rank 8';
  server = spawn(command, ['serve', model, ...flags.split(' ')], {
    env: { ...process.env, ...QUIET },
    stdio: ['ignore', 'ignore', 'inherit'],
    detached: true,
  });
  await vi.waitFor(served, { timeout: 600_000, interval: 1000 });
}
async function stop() {
  process.kill(-server.pid, 'SIGKILL');
  await once(server, 'exit');
}
afterAll(() => server && stop());

/** A guess is often right, so there are advantages, and the adapter moves far from the base model. */
function train(folder, more = {}) {
  const all = {
    ...{ 'model.path': model, 'sampler.engine': 'vllm', 'sampler.url': URL, 'sampler.retries': 20 },
    ...{
      'warmStart.retrySteps': 0,
      'warmStart.steps': 6,
      groupSize: 12,
      'eval.problems': 4,
      'sampling.temperature': 0.8,
    },
    ...more,
  };
  return ['train', 'guess-chat', '--out', folder, '--steps', '3', ...settings(all)];
}

test('adapters are swapped, and a run outlives a restart of the server', async () => {
  await start();
  const folder = join(scratchFolder(), 'run');
  const run = startVerk(train(folder));
  await vi.waitFor(async () => expect((await served()).join()).toContain('verk-v1-'), { timeout: 600_000 });
  await stop();
  await start();
  expect(await run.done).toMatchObject({ code: 0, output: expect.stringContaining('Retry') });
  const steps = metricsOf(folder).filter(({ kind }) => kind === 'train');
  console.log(steps.map(({ samplerGap, kl }) => ({ samplerGap, kl })));
  expect(steps.at(-1).kl).toBeGreaterThan(0);
  for (const { samplerGap } of steps) expect(samplerGap ?? NaN).toBeLessThan(1e-3);
  expect(await served()).toEqual([model]);
});

test('another base model stops the run before its first figure', async () => {
  const other = join(scratchFolder(), 'other');
  cpSync(model, other, { recursive: true, dereference: true });
  const config = JSON.parse(readFileSync(join(other, 'config.json'), 'utf8'));
  const changed = { ...config, rope_theta: 100, rope_parameters: { ...config.rope_parameters, rope_theta: 100 } };
  writeFileSync(join(other, 'config.json'), JSON.stringify(changed));
  const { code, output } = await runVerk(
    train(join(scratchFolder(), 'run'), { 'model.path': other, 'warmStart.steps': 0, 'sampling.maxTokens': 16 }),
  );
  expect([code, output]).toEqual([1, expect.stringContaining('serves another model')]);
  expect(output).not.toContain('Ver@');
});

test("a rank above the server's names the flag that is needed", async () => {
  const { code, output } = await runVerk(
    train(join(scratchFolder(), 'run'), { 'lora.rank': 12, 'warmStart.steps': 0, 'sampler.retries': 0 }),
  );
  expect([code, output]).toEqual([1, expect.stringContaining('--max-lora-rank 16')]);
});

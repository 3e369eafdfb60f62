// verk's side of the sampling section: takes a SamplingJob as JSON, and prints a SamplingResult.
import { activateBackend } from '../../learner/model/backend/index.js';
import { DecoderEngine } from '../../learner/model/generation/decoder-engine.js';
import { loadDecoder } from '../../learner/model/pretrained/model-folder.js';
import { resolveConfig } from '../../learner/runs/config/settle.js';
import type { SamplingJob, SamplingResult } from './sampling.js';

const job = JSON.parse(process.argv[2]) as SamplingJob;
const { sampler, sampling } = resolveConfig({
  env: { name: 'maze' },
  model: { path: job.model },
  sampling: { temperature: job.temperature },
});
await activateBackend('native', { gpu: false, threads: job.threads });
const policy = new DecoderEngine(loadDecoder(job.model), sampler);

async function seconds(contexts: number[][], maxTokens: number): Promise<number> {
  const started = performance.now();
  await policy.sample(
    contexts.map((context, seed) => ({ context, seed, stopTokens: [], maxTokens })),
    sampling,
  );
  return (performance.now() - started) / 1000;
}

await seconds(job.prompts, job.warmUpTokens);
const result: SamplingResult = {
  firstSeconds: await seconds(job.prompts, 1),
  seconds: await seconds(job.prompts, job.newTokens),
};
console.log(JSON.stringify(result));

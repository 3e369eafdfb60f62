// verk's side of the sampling section: takes a SamplingJob as JSON, and prints a SamplingResult.
import { activateBackend } from '../../learner/backend/index.js';
import { resolveConfig } from '../../learner/config/resolve.js';
import { DecoderPolicy } from '../../learner/policy/decoder-policy.js';
import type { Sample } from '../../learner/policy/policy.js';
import { loadDecoder } from '../../learner/pretrained/model-folder.js';
import { range } from '../../shared/arrays.js';
import type { SamplingJob, SamplingResult } from './sampling.js';

const job = JSON.parse(process.argv[2]) as SamplingJob;
const { sampler, sampling } = resolveConfig({
  env: { name: 'maze' },
  model: { path: job.model },
  sampling: { temperature: job.temperature },
});
await activateBackend('native', { gpu: false, threads: job.threads });
const policy = new DecoderPolicy(loadDecoder(job.model), sampler);

function sampleGroup(context: number[], maxTokens: number): Promise<Sample[]> {
  const requests = range(job.groupSize).map((seed) => ({ context, seed, stopTokens: [], maxTokens }));
  return policy.sample(requests, sampling);
}

await sampleGroup(job.prompt.slice(0, job.warmUpTokens), job.warmUpTokens);
const started = performance.now();
const samples = await sampleGroup(job.prompt, job.newTokens);
const result: SamplingResult = {
  seconds: (performance.now() - started) / 1000,
  tokens: samples.flatMap(({ tokens }) => tokens).length,
  distinct: new Set(samples.map(({ tokens }) => tokens.join())).size,
};
console.log(JSON.stringify(result));

import { VerkError } from '../../../../shared/errors.js';
import type { Machine } from '../../../model/backend/machine.js';
import type { DecoderConfig } from '../../../model/decoder/config.js';
import { type Config, isPretrained } from '../../../runs/config/config.js';
import { estimateMemory, type MemoryParts, peakParts, totalOf } from './memory-estimate.js';

const WASM_HEAP_BYTES = 2 ** 32;
/** Node, workerd, the tokenizer, TensorFlow's library and buffers that await the garbage collector. */
const RUNTIME_BYTES = 1e9;
/** CUDA's context and cuBLAS's workspace. An allowance, not a measurement. */
const CUDA_BYTES = 1e9;

export interface MemoryNeed {
  place: string;
  parts: MemoryParts;
  bytes: number;
  limit: number;
}

const gigabytes = (bytes: number): string => `${(bytes / 1e9).toFixed(1)} GB`;
const needOf = (place: string, limit: number, parts: MemoryParts): MemoryNeed => ({
  place,
  limit,
  parts,
  bytes: totalOf(parts),
});

/** What the run needs of each kind of memory. The one that holds the tensors comes first. */
export function memoryNeeds(model: DecoderConfig, config: Config, machine: Machine): MemoryNeed[] {
  const { backend, hostBytes, gpuBytes } = machine;
  const estimate = estimateMemory(model, config, backend === 'wasm' ? 'wasm' : gpuBytes ? 'gpu' : 'cpu');
  const ram = (parts: MemoryParts): MemoryNeed => needOf('RAM', hostBytes, { ...parts, runtime: RUNTIME_BYTES });
  if (gpuBytes) {
    const gpu = needOf('GPU memory', gpuBytes, { ...peakParts(estimate), runtime: CUDA_BYTES });
    // Weights pass through RAM, where they wait for the garbage collector.
    return [gpu, ram({ weights: estimate.resident.weights })];
  }
  if (backend === 'native') return [ram(peakParts(estimate))];
  // wasm's KV cache is in the attention kernels' own memory, outside its heap.
  const sampling = { ...estimate.phases.sampling, 'KV cache': 0, 'prefix cache': 0 };
  const update = { ...estimate.phases.update, 'prefix cache': 0 };
  const heap = peakParts({ ...estimate, phases: { ...estimate.phases, sampling, update } });
  return [ram(peakParts(estimate)), needOf("the wasm backend's heap", WASM_HEAP_BYTES, heap)];
}

function describe(parts: MemoryParts): string {
  const shown = Object.entries(parts).filter(([, bytes]) => bytes >= 0.05e9);
  return shown.map(([part, bytes]) => `${part} ${(bytes / 1e9).toFixed(1)}`).join(', ');
}

/** Changes that would shrink this run's peak, each with the need that would be left. */
function advice(model: DecoderConfig, config: Config, machine: Machine, short: MemoryNeed): string[] {
  const { lora, update, sampler, sampling } = config;
  const half = (count: number): number => Math.ceil(count / 2);
  const quarter = (count: number): number => Math.ceil(count / 4);
  const changes: [string, Partial<Config>][] = [
    ['lora.rank=16', isPretrained(config) ? { lora: { ...lora, rank: 16 } } : {}],
    ['precision=bfloat16', machine.backend === 'native' && isPretrained(config) ? { precision: 'bfloat16' } : {}],
    ['sampler.cacheGigabytes=0', { sampler: { ...sampler, cacheGigabytes: 0 } }],
    ['update.recompute=true', { update: { ...update, recompute: true } }],
    [
      `update.microBatchTokens=${quarter(update.microBatchTokens)}`,
      { update: { ...update, microBatchTokens: quarter(update.microBatchTokens) } },
    ],
    [
      `sampler.batchSamples=${quarter(sampler.batchSamples)}`,
      { sampler: { ...sampler, batchSamples: quarter(sampler.batchSamples) } },
    ],
    [
      `sampler.batchTokens=${quarter(sampler.batchTokens)}`,
      { sampler: { ...sampler, batchTokens: quarter(sampler.batchTokens) } },
    ],
    [
      `sampling.maxTokens=${half(sampling.maxTokens)}`,
      { sampling: { ...sampling, maxTokens: half(sampling.maxTokens) } },
    ],
  ];
  const settings = changes.flatMap(([setting, change]) => {
    const need = memoryNeeds(model, { ...config, ...change }, machine).find(({ place }) => place === short.place);
    return need && need.bytes < 0.97 * short.bytes ? [`--set ${setting} (leaves ${gigabytes(need.bytes)})`] : [];
  });
  const native = machine.backend === 'wasm' ? ['the native backend (`verk setup native`, then --backend native)'] : [];
  return [...native, ...settings, 'a smaller model'];
}

/** The line to print. Throws if the run does not fit, unless the config turns the check off. */
export function judgeMemory(model: DecoderConfig, config: Config, machine: Machine): string {
  const needs = memoryNeeds(model, config, machine);
  const short = needs.find(({ bytes, limit }) => bytes > limit);
  const { place, parts, bytes, limit } = short ?? needs[0];
  const summary = `about ${gigabytes(bytes)} of the ${gigabytes(limit)} of ${place} (${describe(parts)})`;
  if (!short || !config.model.checkMemory) return `Memory: ${summary}.`;
  throw new VerkError(
    'out_of_memory',
    `this run needs ${summary}. Try ${advice(model, config, machine, short).join(', or ')}. ` +
      '--set model.checkMemory=false starts it all the same',
  );
}

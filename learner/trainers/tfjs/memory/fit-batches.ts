import type { Machine } from '../../../model/backend/machine.js';
import type { DecoderConfig } from '../../../model/decoder/config.js';
import { CONTEXT_COPIES } from '../../../model/generation/slot-sampler.js';
import type { Config } from '../../../runs/config/config.js';
import { memoryNeeds } from './memory-check.js';
import { longestTrajectory } from './memory-estimate.js';

/** The estimate is not exact, and a GPU's allocator leaves gaps. */
const USABLE_SHARE = 0.85;
/** Beyond these a GPU gains little. On a CPU the usual sizes already are such. */
const GPU_MOST = { batchSamples: 1024, microBatchTokens: 16_384 };
const MIN_MICRO_BATCH = 128;

/** The config with the largest batches that the free memory holds, or else with the smallest. */
export function fitBatches(model: DecoderConfig, config: Config, machine: Machine): Config {
  const { sampler, update } = config;
  const most = machine.gpuBytes ? GPU_MOST : { ...sampler, ...update };
  const context = Math.max(0, longestTrajectory(model, config) - config.sampling.maxTokens);
  const sized = (batchSamples: number, microBatchTokens: number): Config => ({
    ...config,
    fitBatches: undefined,
    sampler: {
      ...sampler,
      batchSamples,
      batchTokens: Math.max(
        sampler.batchTokens,
        machine.gpuBytes ? Math.ceil((batchSamples * context) / CONTEXT_COPIES) : 0,
      ),
    },
    update: { ...update, microBatchTokens },
  });
  const need = (candidate: Config): number => memoryNeeds(model, candidate, machine)[0].bytes;
  // What the smallest batches need anyway is there to be used by either phase.
  const room = Math.max(USABLE_SHARE * (machine.freeBytes ?? Infinity), need(sized(1, MIN_MICRO_BATCH)));
  const largest = (from: number, least: number, at: (size: number) => Config): number => {
    let size = from;
    while (size > least && need(at(size)) > room) size = Math.ceil(size / 2);
    return size;
  };
  return sized(
    largest(most.batchSamples, 1, (size) => sized(size, MIN_MICRO_BATCH)),
    largest(most.microBatchTokens, MIN_MICRO_BATCH, (size) => sized(1, size)),
  );
}

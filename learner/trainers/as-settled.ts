import type { Config } from '../runs/config/config.js';

/** A sweep asks anew for a run that has begun. That run keeps what it was settled to. */
export function asSettledIn(stored: Config, asked: Config): Config {
  const precision = asked.precision === 'auto' ? stored.precision : asked.precision;
  if (!asked.fitBatches || stored.fitBatches) return { ...asked, precision };
  const { batchSamples, batchTokens } = stored.sampler;
  return {
    ...asked,
    precision,
    fitBatches: undefined,
    sampler: { ...asked.sampler, batchSamples, batchTokens },
    update: { ...asked.update, microBatchTokens: stored.update.microBatchTokens },
  };
}

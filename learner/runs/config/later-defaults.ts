// Defaults that came after format 1. They are written into a new run's config, so a stored config that lacks them is
// from before, and trains as it did.
import type { ParsedConfig } from './schema.js';

const LOSS = { klClamp: 10, dualClip: 3, importanceCap: 2 };
const DEFAULTS: Record<string, unknown> = { ...LOSS, precision: 'auto', fitBatches: true };

export function withLaterDefaults(config: ParsedConfig): ParsedConfig {
  const { model, sampler, update } = config;
  const fitBatches = sampler.batchSamples === undefined && update.microBatchTokens === undefined;
  return {
    ...(model.path !== undefined && { precision: 'auto', fitBatches }),
    ...config,
    update: { ...LOSS, ...update },
  };
}

/** Whether a setting, by the last part of its name, says no more than its absence from an older config does. */
export const isLaterDefault = (key: string, value: unknown): boolean =>
  Object.hasOwn(DEFAULTS, key) && (value === DEFAULTS[key] || value === false);

// What the kinds that compute on this machine have in common.
import { assertConfig } from '../runs/config/checks.js';
import type { RawConfig } from '../runs/config/load.js';
import type { ParsedConfig } from '../runs/config/schema.js';

export const assertNoServer = ({ trainer }: ParsedConfig): void =>
  assertConfig(
    !(trainer?.url ?? trainer?.model),
    'trainer.kind: set it to "tinker" to train on the server in trainer.url',
  );

export const localDefaults = ({ sampler, update }: ParsedConfig): RawConfig => ({
  precision: 'auto',
  fitBatches: sampler.batchSamples === undefined && update.microBatchTokens === undefined,
});

import { findOnHub } from '../../model/pretrained/hub.js';
import { assertConfig } from '../../runs/config/checks.js';
import type { TrainerKind } from '../kind.js';

export const builtinKind: TrainerKind = {
  check: ({ trainer }) =>
    assertConfig(
      !(trainer?.url ?? trainer?.model),
      'trainer.kind: set it to "tinker" to train on the server in trainer.url',
    ),
  defaults: ({ sampler, update }) => ({
    precision: 'auto',
    fitBatches: sampler.batchSamples === undefined && update.microBatchTokens === undefined,
  }),
  findModel: findOnHub,
  concurrency: ({ sampler }) => sampler.batchSamples,
  runtime: () => import('./runtime.js'),
};

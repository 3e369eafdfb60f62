import { checkSafetensors, findOnHub, type HubNeeds } from '../../model/pretrained/hub.js';
import { assertConfig } from '../../runs/config/checks.js';
import { isPretrained } from '../../runs/config/config.js';
import type { ParsedConfig } from '../../runs/config/schema.js';
import type { TrainerKind } from '../kind.js';
import { assertNoServer, localDefaults } from '../local-kind.js';

export const hubNeeds = ({ trainer }: Partial<ParsedConfig> = {}): HubNeeds => ({
  check: checkSafetensors,
  code: trainer?.trustRemoteCode,
});

export const torchKind: TrainerKind = {
  check(config) {
    assertNoServer(config);
    assertConfig(isPretrained(config), 'model.path: trainer.kind = "torch" needs a Hugging Face model folder or name');
  },
  defaults: (config) => ({ ...localDefaults(config), lora: { targets: ['all-linear'] } }),
  findModel: (name, config) => findOnHub(name, config.model.revision, undefined, hubNeeds(config)),
  concurrency: ({ sampler }) => sampler.batchSamples,
  runtime: () => import('./runtime.js'),
};

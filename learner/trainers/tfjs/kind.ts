import { findOnHub } from '../../model/pretrained/hub.js';
import { assertOwnTargets } from '../../runs/config/checks.js';
import type { TrainerKind } from '../kind.js';
import { assertNoServer, localDefaults } from '../local-kind.js';

export const builtinKind: TrainerKind = {
  check(config) {
    assertNoServer(config);
    assertOwnTargets(config);
  },
  defaults: localDefaults,
  findModel: (name, { model }) => findOnHub(name, model.revision),
  concurrency: ({ sampler }) => sampler.batchSamples,
  runtime: () => import('./runtime.js'),
};

import { baseUrl } from '../../../shared/http/request.js';
import { findTokenizer } from '../../model/pretrained/hub.js';
import { assertConfig, assertOwnTargets } from '../../runs/config/checks.js';
import { adaptedParts, isPretrained } from '../../runs/config/config.js';
import type { ParsedConfig } from '../../runs/config/schema.js';
import type { TrainerKind } from '../kind.js';

/** A server splits a pass by its own memory. */
const SERVER_PASS_TOKENS = 1_000_000;

/** Refuses what Tinker's API has no way to say. What one server drops is found out when the run starts. */
function check(config: ParsedConfig): void {
  const { trainer, lora, sampler, sampling, precision = 'auto' } = config;
  assertConfig(trainer?.url, 'trainer.url: is required with a Tinker server');
  baseUrl(trainer.url, 'trainer.url');
  assertConfig(isPretrained(config), "model.path: a Tinker server needs it, for the model's tokenizer");
  assertConfig(lora.rank > 0, 'lora.rank: a Tinker server trains only adapters; set a rank above 0');
  assertOwnTargets(config);
  assertConfig(
    !adaptedParts(config).isPartial,
    'lora.targets: a Tinker server adapts all of the attention or of the MLP, or none of it',
  );
  assertConfig(sampler.engine === 'builtin', 'sampler.engine: a Tinker server samples by itself; remove this setting');
  assertConfig(precision === 'auto', 'precision: a Tinker server chooses its own; remove this setting');
  assertConfig(config.valueFeatures !== 'hidden', 'valueFeatures: a Tinker server gives no hidden states');
  assertConfig(
    sampling.temperature === 1 || trainer.untempered,
    'sampling.temperature: a Tinker server scores tokens at temperature 1 alone; set it to 1, or accept the biased gradient with trainer.untempered = true',
  );
}

export const tinkerKind: TrainerKind = {
  check,
  defaults: () => ({ update: { microBatchTokens: SERVER_PASS_TOKENS } }),
  findModel: (name, { model }) => findTokenizer(name, model.revision),
  concurrency: ({ sampler }) => sampler.concurrency,
  cannotMerge: "a Tinker server gives only the adapter; merge it with PEFT's merge_and_unload()",
  runtime: () => import('./runtime.js'),
};

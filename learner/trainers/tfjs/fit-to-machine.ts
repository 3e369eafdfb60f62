// Decides what a config leaves to the machine. The result is recorded, since a resume is exact only with the same.
import { thisMachine } from '../../model/backend/machine.js';
import { type BackendInfo, OP_BY_OP } from '../../model/backend/types.js';
import { type DecoderConfig, scratchConfig } from '../../model/decoder/config.js';
import { precisionOn } from '../../model/decoder/precision.js';
import { readDecoderConfig } from '../../model/pretrained/model-files.js';
import { type Config, isPretrained, scratchRules } from '../../runs/config/config.js';
import { toyWarnings } from '../../runs/config/defaults.js';
import { fitBatches } from './memory/fit-batches.js';
import { judgeMemory } from './memory/memory-check.js';

function modelOf(config: Config): DecoderConfig {
  const { path } = config.model;
  return path ? readDecoderConfig(path) : scratchConfig(scratchRules(config).vocabularySize, config.model);
}

/** Says what the run will need, and refuses one that cannot fit, before any weight is read. */
export async function fitToMachine(
  asked: Config,
  backend: BackendInfo,
  note: (message: string) => void,
): Promise<Config> {
  if (backend.name === 'native' && !backend.functions) note(OP_BY_OP);
  for (const warning of toyWarnings(asked)) note(`Warning: ${warning}`);
  const model = modelOf(asked);
  const machine = await thisMachine(backend);
  let config: Config = {
    ...asked,
    backend: backend.name,
    precision: asked.precision && precisionOn(backend, asked.precision),
  };
  if (config.fitBatches) config = fitBatches(model, config, machine);
  const memory = judgeMemory(model, config, machine);
  // A model from scratch is small enough that the figure would be noise.
  if (!isPretrained(config)) return config;
  note(memory);
  const samples = config.sampler.engine === 'builtin' ? `${config.sampler.batchSamples} samples and ` : '';
  note(`In ${config.precision ?? 'float32'}, with batches of ${samples}${config.update.microBatchTokens} tokens.`);
  return config;
}

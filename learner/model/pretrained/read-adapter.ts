import { join } from 'node:path';
import { z } from 'zod';
import { findExpected, listTensors } from '../../base/safetensors.js';
import { type DecoderConfig, PROJECTIONS } from '../decoder/config.js';
import { type Adapter, adapterShapes } from '../decoder/lora.js';
import { parametersFrom } from '../decoder/parameter.js';
import { readEach } from '../decoder/safetensors.js';
import { badModel, readJson } from './json-file.js';
import { ADAPTER_CONFIG, ADAPTER_WEIGHTS } from './model-files.js';

const absent = z.strictObject({}, 'is not supported').nullish();
const off = z.literal(false, 'is not supported').nullish();

// These options change the arithmetic without adding a tensor, so nothing else would notice them.
const configSchema = z.object({
  peft_type: z.literal('LORA'),
  r: z.int().min(1),
  lora_alpha: z.number().positive(),
  target_modules: z.array(z.enum(PROJECTIONS)).min(1),
  use_rslora: off,
  use_dora: off,
  alpha_pattern: absent,
  rank_pattern: absent,
});

/** Reads a PEFT LoRA folder onto the active backend. */
export function readAdapter(folder: string, model: DecoderConfig): Adapter {
  const { r: rank, lora_alpha: alpha, target_modules: targets } = readJson(folder, ADAPTER_CONFIG, configSchema);
  const settings = { rank, alpha, targets };
  const shapes = adapterShapes(model, settings);
  const path = join(folder, ADAPTER_WEIGHTS);
  const stored = listTensors(path);
  const extra = stored.find(({ name }) => !shapes.has(name));
  if (extra) throw badModel(path, `${extra.name} is no LoRA factor of a projection of this base model`);
  return { settings, weights: parametersFrom(readEach(findExpected(stored, shapes, path))) };
}

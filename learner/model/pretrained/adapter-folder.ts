import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Adapter } from '../decoder/lora.js';
import { tensorsOf } from '../decoder/parameter.js';
import { writeTensors } from '../decoder/safetensors.js';
import { writeAndFlush } from '../../base/durable-files.js';
import type { HubModel } from './hub.js';
import { jsonText } from './json-file.js';
import { ADAPTER_CONFIG, ADAPTER_WEIGHTS } from './model-files.js';

/** Writes `adapter` in PEFT's format, which vLLM and SGLang read too. The folder is made if need be. */
export function writeAdapter(folder: string, { settings, weights }: Adapter, base: Partial<HubModel> = {}): void {
  const config = {
    peft_type: 'LORA',
    task_type: 'CAUSAL_LM',
    // A model from the hub is known by its name and commit on any machine, and its path only on this one.
    base_model_name_or_path: base.name ?? base.path ?? null,
    ...(base.name !== undefined && { revision: base.revision }),
    r: settings.rank,
    lora_alpha: settings.alpha,
    lora_dropout: 0,
    target_modules: settings.targets,
    bias: 'none',
    inference_mode: true,
  };
  mkdirSync(folder, { recursive: true });
  writeTensors(join(folder, ADAPTER_WEIGHTS), tensorsOf(weights));
  writeAndFlush(join(folder, ADAPTER_CONFIG), jsonText(config));
}

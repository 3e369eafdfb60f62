import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import * as tf from '@tensorflow/tfjs-core';
import { z } from 'zod';
import { range } from '../../../shared/arrays.js';
import { projectionPath } from '../decoder/config.js';
import type { Decoder } from '../decoder/decoder.js';
import { type Adapter, loraName } from '../decoder/lora.js';
import { parameterNamed, type Parameters, tensorsOf } from '../decoder/parameter.js';
import { writeTensors } from '../decoder/safetensors.js';
import { writeAndFlush } from '../../base/durable-files.js';
import { writeAdapter } from './adapter-folder.js';
import { toHubConfig } from './hub-config.js';
import type { HubModel } from './hub.js';
import { jsonText, readJson } from './json-file.js';
import { copyChatFiles, WEIGHTS_FILE } from './model-files.js';

export type ExportKind = 'adapter' | 'model';

/** W += (alpha / rank) B A, in place, so that a large model is never held twice. */
function mergeInto(weights: Parameters, { settings, weights: factors }: Adapter, layers: number): void {
  for (const path of range(layers).flatMap((layer) => settings.targets.map((name) => projectionPath(layer, name)))) {
    const weight = parameterNamed(weights, `${path}.weight`);
    const [up, down] = (['B', 'A'] as const).map((factor) => parameterNamed(factors, loraName(path, factor)).value);
    tf.tidy(() => weight.assign(tf.add(weight.value, tf.matMul(tf.mul(up, settings.alpha / settings.rank), down))));
  }
}

function modelConfig(policy: Decoder, basePath: string | undefined): Record<string, unknown> {
  // Left out, the special ids would default to Llama's 1 and 2, which mean something else in an environment.
  const config = basePath
    ? readJson(basePath, 'config.json', z.looseObject({}))
    : { ...toHubConfig(policy.config), bos_token_id: null, eos_token_id: null };
  // transformers 4 and 5 name this differently. A bf16 label would have them round away most of a small update.
  return { ...config, torch_dtype: 'float32', dtype: 'float32' };
}

/**
 * Writes a policy for PEFT if it has an adapter, and else for transformers. `merge` folds the adapter into the
 * policy's own weights, after which the policy is of no further use.
 */
export function writeExport(
  folder: string,
  policy: Decoder,
  { basePath, onHub, merge = false }: { basePath?: string; onHub?: Partial<HubModel>; merge?: boolean },
): ExportKind {
  mkdirSync(folder, { recursive: true });
  if (basePath) copyChatFiles(basePath, folder);
  if (policy.adapter && !merge) {
    writeAdapter(folder, policy.adapter, { ...onHub, path: basePath });
    return 'adapter';
  }
  if (policy.adapter) mergeInto(policy.weights, policy.adapter, policy.config.layers);
  writeTensors(join(folder, WEIGHTS_FILE), tensorsOf(policy.weights));
  // Last, so that a folder left by a kill is not taken for a model.
  writeAndFlush(join(folder, 'config.json'), jsonText(modelConfig(policy, basePath)));
  return 'model';
}

import { join } from 'node:path';
import { sampleOf } from '../../../shared/environments/generate.js';
import { environmentNamed } from '../../../shared/environments/registry.js';
import type { Note } from '../../base/note.js';
import { findExpected, listTensors } from '../../base/safetensors.js';
import { activateBackend } from '../../model/backend/index.js';
import { byteCodec } from '../../model/codecs/byte-codec.js';
import { type Codec, tokenCodec } from '../../model/codecs/codec.js';
import { scratchConfig } from '../../model/decoder/config.js';
import { Decoder } from '../../model/decoder/decoder.js';
import { randomWeights } from '../../model/decoder/initialise.js';
import { type LoraSettings, newAdapter } from '../../model/decoder/lora.js';
import { parameterNamed, type Parameters, tensorsOf } from '../../model/decoder/parameter.js';
import { precisionOn } from '../../model/decoder/precision.js';
import { readEach } from '../../model/decoder/safetensors.js';
import { loadChatCodec } from '../../model/pretrained/chat-codec.js';
import { modelFolderOf } from '../../model/pretrained/hub.js';
import { loadDecoder } from '../../model/pretrained/model-folder.js';
import { type Config, envOf, isPretrained, scratchRules } from '../../runs/config/config.js';
import { checkpointOf } from '../../runs/outcome/chosen-checkpoint.js';
import type { SavedRun } from '../kind.js';

/** Known only of a built-in environment. */
function layoutOf({ env: { name, ...options }, task }: Config): string | undefined {
  const environment = task ? undefined : environmentNamed(name);
  const problem = environment && sampleOf(environment, options);
  return problem && environment.tokens?.layout?.(problem);
}

export async function withModelFetched(config: Config, note: Note): Promise<Config> {
  return { ...config, model: { ...config.model, path: await modelFolderOf(config.model, note) } };
}

/** The policy that a config starts from. */
export function initialPolicy(config: Config): { policy: Decoder; codec: Codec } {
  const { model, lora, seed } = config;
  if (model.path === undefined) {
    const shape = scratchConfig(scratchRules(config).vocabularySize, model);
    return {
      policy: new Decoder(shape, randomWeights(shape, seed)),
      codec: model.bytes
        ? byteCodec
        : tokenCodec(shape.vocabularySize, { env: envOf(config), layout: layoutOf(config) }),
    };
  }
  const codec = loadChatCodec(model.path, model.templateArgs, config.prompts.reasoningTags);
  const base = loadDecoder(model.path, config.precision === 'bfloat16' ? 'bfloat16' : 'float32', lora.rank === 0);
  return {
    policy:
      lora.rank > 0
        ? new Decoder(base.config, base.weights, newAdapter(base.config, lora as LoraSettings, seed))
        : base,
    codec,
  };
}

export function restoreParameters(parameters: Parameters, path: string): void {
  for (const [name, tensor] of readEach(findExpected(listTensors(path), tensorsOf(parameters), path)))
    parameterNamed(parameters, name).assign(tensor);
}

export interface LoadedPolicy {
  config: Config;
  policy: Decoder;
  codec: Codec;
  /** The checkpoint's step, which is the policy's version. */
  step: number;
}

/**
 * Activates a backend and loads the policy of a run's last or best checkpoint, in the run's precision if the backend has
 * it and `exact` does not ask for float32.
 */
export async function loadPolicy(
  { config: stored, folder, best }: SavedRun,
  { backend, threads, exact = false }: { backend?: Config['backend']; threads?: number; exact?: boolean },
  note: Note,
): Promise<LoadedPolicy> {
  const config = await withModelFetched(stored, note);
  const checkpoint = checkpointOf({ config, folder, best }, note);
  const info = await activateBackend(backend ?? (isPretrained(config) ? 'auto' : 'wasm'), { threads });
  const precision = info.functions && !exact ? precisionOn(info, config.precision ?? 'float32') : 'float32';
  const { policy, codec } = initialPolicy({ ...config, precision });
  if (checkpoint) restoreParameters(policy.learned, join(checkpoint.path, 'model.safetensors'));
  return { config, policy, codec, step: checkpoint?.progress.step ?? 0 };
}

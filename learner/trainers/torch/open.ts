// Opening a model in a process that has started: to train it, or to use a checkpoint.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { narrowSeed } from '../../../shared/random.js';
import type { Note } from '../../base/note.js';
import type { Codec } from '../../model/codecs/codec.js';
import { cacheBytesOf } from '../../model/generation/cache-size.js';
import { loadChatCodec } from '../../model/pretrained/chat-codec.js';
import { modelFolderOf } from '../../model/pretrained/hub.js';
import { checkWeightFiles } from '../../model/pretrained/model-files.js';
import { type Config, valuesSampledStates } from '../../runs/config/config.js';
import type { Checkpoint } from '../../runs/store/checkpoints.js';
import type { RunContext } from '../../runs/store/reporter.js';
import type { ModelSpec, OpenSpec } from './calls.js';
import { hubNeeds } from './kind.js';
import { TorchModel } from './model.js';
import type { TorchProcess } from './process.js';
import { TorchTrainer } from './trainer.js';

export const specOf = ({ model, trainer, lora, seed }: Config): ModelSpec => ({
  path: model.path ?? '',
  trust: trainer?.trustRemoteCode ?? false,
  lora: lora.rank > 0 ? { ...lora, seed: narrowSeed(seed) } : undefined,
});

export const codecOf = ({ model, prompts }: Config): Codec =>
  loadChatCodec(model.path ?? '', model.templateArgs, prompts.reasoningTags);

export async function withModelFetched(config: Config, note: Note): Promise<Config> {
  const path = await modelFolderOf(config.model, note, hubNeeds(config));
  checkWeightFiles(path ?? '');
  return { ...config, model: { ...config.model, path } };
}

/** A model's weights are fetched last, unless its config has to be fetched again too. */
export const withConfigFetched = async (config: Config, note: Note): Promise<Config> =>
  config.model.name && !existsSync(join(config.model.path ?? '', 'config.json'))
    ? withModelFetched(config, note)
    : config;

/** The config's model, with the weights of a checkpoint if one is given. */
export async function openModel(
  process: TorchProcess,
  config: Config,
  precision: OpenSpec['precision'],
  checkpoint?: Checkpoint,
): Promise<TorchModel> {
  const model = await TorchModel.open(
    process,
    { ...specOf(config), precision },
    { ...config.sampler, ...config.update },
  );
  if (checkpoint) await process.call('load_policy', { folder: checkpoint.path });
  return model;
}

/** The run's config has been fitted to the device. */
export async function openTorchTrainer(process: TorchProcess, run: RunContext): Promise<TorchTrainer> {
  const { config, reporter } = run;
  const codec = codecOf(config);
  const model = await openModel(process, config, config.precision === 'bfloat16' ? 'bfloat16' : 'float32');
  await process.call('make_trainable', {});
  if (config.shortcuts)
    await process.call('remember', { cache_bytes: cacheBytesOf(config.sampler), states: valuesSampledStates(config) });
  if (!model.facts.abilities.tree) reporter.note("This architecture's updates compute a shared prompt for each row.");
  return new TorchTrainer(model, codec, run);
}

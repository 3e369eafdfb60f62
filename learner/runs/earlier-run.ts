// A `model.path` that is a run's folder.
import { resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { Note } from '../base/note.js';
import { checkpointToGoOnFrom } from './outcome/chosen-checkpoint.js';
import { runIn } from './store/folder.js';
import { assertConfig } from './config/checks.js';
import type { RawConfig } from './config/load.js';

/** The settings that decide what a checkpoint's tensors mean, by their tables. */
const INHERITED = {
  model: ['bytes', 'width', 'layers', 'heads', 'revision'],
  lora: ['rank', 'alpha', 'targets'],
  trainer: ['kind', 'model'],
};

const tableOf = (config: object, name: string): RawConfig => ({ ...Reflect.get(config, name) });

/** In place of a run's folder, gives the config that run's model, adapter and trainer, and one of its checkpoints. */
export function withEarlierRun(raw: RawConfig, note: Note): RawConfig {
  const { path: folder, ...model } = tableOf(raw, 'model');
  const earlier = typeof folder === 'string' ? runIn(folder) : undefined;
  if (!earlier) return raw;
  const had = { ...earlier, trainer: { kind: 'builtin', ...earlier.trainer } };
  for (const [table, keys] of Object.entries(INHERITED)) {
    for (const key of keys) {
      const [was, is] = [had, raw].map((config) => tableOf(config, table)[key]);
      assertConfig(
        is === undefined || isDeepStrictEqual(is, was),
        `${table}.${key}: the run in model.path has ${JSON.stringify(was) ?? 'none'}, and its weights fit no other. ` +
          "Remove this setting, or start from that run's `verk export`",
      );
    }
  }
  const { path, progress } = checkpointToGoOnFrom(String(folder), note);
  note(`Starting from step ${progress.step} of ${folder}.`);
  const { name, ...base } = earlier.model;
  const { reasoningTags } = earlier.prompts;
  return {
    ...raw,
    model: { ...base, ...model, path: name ?? base.path, checkpoint: resolve(path) },
    lora: { ...earlier.lora, ...tableOf(raw, 'lora') },
    trainer: { ...had.trainer, ...tableOf(raw, 'trainer') },
    ...(reasoningTags && { prompts: { reasoningTags, ...tableOf(raw, 'prompts') } }),
  };
}

// Downloads a model's adapter as a folder that PEFT loads.
import { join } from 'node:path';
import { z } from 'zod';
import { writeAndFlush } from '../../base/durable-files.js';
import { listTensors } from '../../base/safetensors.js';
import { jsonText, readJson } from '../../model/pretrained/json-file.js';
import { ADAPTER_CONFIG, ADAPTER_WEIGHTS } from '../../model/pretrained/model-files.js';
import type { Config } from '../../runs/config/config.js';
import { download } from './download.js';
import type { TinkerModel } from './model.js';
import { isConvertible, toPeftLayout } from './peft-layout.js';
import type { TinkerSession } from './session.js';

export interface ServerModel {
  session: TinkerSession;
  model: TinkerModel;
  /** It has the base model's config. */
  folder: string;
}

export interface Adapter {
  /** The whole name of each module that it adapts. */
  modules: string[];
  /** False if it is left in the hosted service's layout, for that service's own tools to convert. */
  loadsInPeft: boolean;
}

const adapterSchema = z.looseObject({ r: z.number(), lora_alpha: z.number() });

/** The last part of each name, once. */
export const shortNames = (modules: string[]): string[] => [
  ...new Set(modules.map((name) => name.replace(/.*\./, ''))),
];

/** Writes the adapter into `folder`. */
export async function downloadAdapter(
  { session, model, folder: modelFolder }: ServerModel,
  config: Config,
  folder: string,
): Promise<Adapter> {
  const { isExternal } = await download(session, model, folder);
  const weights = join(folder, ADAPTER_WEIGHTS);
  const given = readJson(folder, ADAPTER_CONFIG, adapterSchema);
  const converts = isExternal && isConvertible(weights, modelFolder);
  const converted = converts ? toPeftLayout(weights, given) : {};
  const modules = listTensors(weights).flatMap(({ name }) => /^(.+)\.lora_A/.exec(name)?.[1] ?? []);
  const { name, revision, path: base } = config.model;
  // SkyRL leaves the targets and the task open, and PEFT would then load only the attention's q and v.
  const known = {
    target_modules: shortNames(modules),
    task_type: 'CAUSAL_LM',
    base_model_name_or_path: name ?? base,
    revision,
  };
  writeAndFlush(join(folder, ADAPTER_CONFIG), jsonText({ ...given, ...converted, ...known }));
  return { modules, loadsInPeft: converts || !isExternal };
}

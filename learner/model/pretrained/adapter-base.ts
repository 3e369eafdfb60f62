// The base model that a PEFT folder names. Nothing here needs a backend.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { isHubName } from './hub.js';
import { badModel, readJson } from './json-file.js';
import { ADAPTER_CONFIG } from './model-files.js';

const baseSchema = z.object({ base_model_name_or_path: z.string().nullish(), revision: z.string().nullish() });

export const isAdapterFolder = (folder: string): boolean => existsSync(join(folder, ADAPTER_CONFIG));

/** The commit of an adapter's base model, if it names one. */
export const baseRevisionOf = (folder: string): string | undefined =>
  readJson(folder, ADAPTER_CONFIG, baseSchema).revision ?? undefined;

export function baseModelOf(folder: string): string {
  const base = readJson(folder, ADAPTER_CONFIG, baseSchema).base_model_name_or_path;
  if (base && (existsSync(base) || isHubName(base))) return base;
  throw badModel(folder, `its base model${base ? `, ${base},` : ''} is no folder here; give one with --base-model`);
}

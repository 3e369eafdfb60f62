// What a Hugging Face model folder holds. Nothing here needs a backend.
import { copyFileSync, existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { VerkError } from '../../../shared/errors.js';
import { writeAndFlush } from '../../base/durable-files.js';
import type { DecoderConfig } from '../decoder/config.js';
import { fromHubConfig, UNSUPPORTED_MODEL } from './hub-config.js';
import { badModel, jsonText, readJson, readOptionalJson } from './json-file.js';

export const WEIGHTS_FILE = 'model.safetensors';
export const INDEX_FILE = 'model.safetensors.index.json';
export const ADAPTER_CONFIG = 'adapter_config.json';
export const ADAPTER_WEIGHTS = 'adapter_model.safetensors';

/** What a chat needs besides the weights. */
export const CHAT_FILES = [
  'generation_config.json',
  'tokenizer.json',
  'tokenizer_config.json',
  'tokenizer.model',
  'special_tokens_map.json',
  'added_tokens.json',
  'vocab.json',
  'merges.txt',
  'chat_template.jinja',
  // An engine does not start a multimodal model without these.
  'preprocessor_config.json',
  'processor_config.json',
];

export function copyChatFiles(from: string, to: string): void {
  for (const name of CHAT_FILES) if (existsSync(join(from, name))) copyFileSync(join(from, name), join(to, name));
}

/** transformers prefers a template's own file, and llama.cpp's converter the one in the tokenizer's config. */
export function replaceChatTemplate(folder: string, source: string): void {
  writeAndFlush(join(folder, 'chat_template.jinja'), source);
  const { chat_template: stored, ...rest } = readOptionalJson(folder, 'tokenizer_config.json', z.looseObject({})) ?? {};
  if (stored) writeAndFlush(join(folder, 'tokenizer_config.json'), jsonText({ ...rest, chat_template: source }));
}

const TORCH_ADVICE = '. After `verk setup torch`, PyTorch takes other models, unless trainer.kind is "builtin"';

const indexSchema = z.object({ weight_map: z.record(z.string(), z.string()) });

export function readDecoderConfig(path: string, shownAs = join(path, 'config.json')): DecoderConfig {
  const json = readJson(path, 'config.json', z.looseObject({}));
  try {
    return fromHubConfig(json);
  } catch (error) {
    if (!(error instanceof VerkError)) throw error;
    const advice = error.code === UNSUPPORTED_MODEL ? TORCH_ADVICE : '';
    throw new VerkError(error.code, `${shownAs}: ${error.message}${advice}`);
  }
}

/** The weight files that a folder should have. Like transformers, verk prefers the single file where a folder has both. */
export function weightFilesIn(path: string): string[] {
  const index = existsSync(join(path, WEIGHTS_FILE)) ? undefined : readOptionalJson(path, INDEX_FILE, indexSchema);
  return index ? [...new Set(Object.values(index.weight_map))] : [WEIGHTS_FILE];
}

export const hasWeights = (path: string): boolean =>
  existsSync(path) && weightFilesIn(path).every((file) => existsSync(join(path, file)));

/** Gives the weight files, or says which is missing. */
export function checkWeightFiles(path: string): string[] {
  const files = weightFilesIn(path);
  const missing = files.find((file) => !existsSync(join(path, file)));
  if (missing === undefined) return files;
  if (missing !== WEIGHTS_FILE) throw badModel(path, `the shard ${missing} is missing; did the download finish?`);
  const other = readdirSync(path).find((name) => /\.(bin|pth?|gguf)$/.test(name));
  const advice = other ? `; verk cannot read ${other}, so save the model as safetensors` : '';
  throw badModel(path, `it has neither ${WEIGHTS_FILE} nor ${INDEX_FILE}${advice}`);
}

import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { VerkError } from '../../shared/errors.js';
import { type DecoderConfig, EMBEDDING, HEAD, weightShapes } from '../model/config.js';
import { Decoder } from '../model/decoder.js';
import { Parameter } from '../model/parameter.js';
import type { Precision } from '../model/precision.js';
import { findExpected, listTensors, readTensor, readValues, type StoredTensor } from '../model/safetensors.js';
import { fromHubConfig } from './hub-config.js';
import { badModel, readJson, readOptionalJson } from './json-file.js';

export const WEIGHTS_FILE = 'model.safetensors';
const INDEX_FILE = 'model.safetensors.index.json';

const indexSchema = z.object({ weight_map: z.record(z.string(), z.string()) });

/** Reads config.json alone, so it is cheap and needs no backend. */
export function readDecoderConfig(path: string): DecoderConfig {
  const json = readJson(path, 'config.json', z.looseObject({}));
  try {
    return fromHubConfig(json);
  } catch (error) {
    if (!(error instanceof VerkError)) throw error;
    throw new VerkError(error.code, `${join(path, 'config.json')}: ${error.message}`);
  }
}

function weightFiles(path: string): string[] {
  // transformers, too, prefers the single file where a folder has both.
  if (existsSync(join(path, WEIGHTS_FILE))) return [WEIGHTS_FILE];
  const index = readOptionalJson(path, INDEX_FILE, indexSchema);
  if (!index) {
    const other = readdirSync(path).find((name) => /\.(bin|pth?|gguf)$/.test(name));
    const advice = other ? `; verk cannot read ${other}, so save the model as safetensors` : '';
    throw badModel(path, `it has neither ${WEIGHTS_FILE} nor ${INDEX_FILE}${advice}`);
  }
  const files = [...new Set(Object.values(index.weight_map))];
  const missing = files.find((file) => !existsSync(join(path, file)));
  if (missing) throw badModel(path, `the shard ${missing} is missing; did the download finish?`);
  return files;
}

function firstRow(matrix: StoredTensor): string {
  return readValues({ ...matrix, shape: matrix.shape.slice(1), bytes: matrix.bytes / matrix.shape[0] }).join();
}

/** A tied matrix may be stored under either name, or under both. */
function withoutTiedHead(path: string, stored: StoredTensor[]): StoredTensor[] {
  const [embedding, head] = [EMBEDDING, HEAD].map((name) => stored.find((tensor) => tensor.name === name));
  if (!head) return stored;
  if (embedding && firstRow(embedding) !== firstRow(head)) {
    throw badModel(path, `tie_word_embeddings is true, but ${HEAD} differs from ${EMBEDDING}; set it to false`);
  }
  return [...stored.filter((tensor) => tensor !== head), ...(embedding ? [] : [{ ...head, name: EMBEDDING }])];
}

/** Checks every name and shape from the files' headers alone. */
export function checkWeights(path: string): StoredTensor[] {
  const config = readDecoderConfig(path);
  const shapes = weightShapes(config);
  const listed = weightFiles(path).flatMap((file) => listTensors(join(path, file)));
  const stored = config.tiedEmbeddings ? withoutTiedHead(path, listed) : listed;
  // Older checkpoints store RoPE's frequencies, which follow from the config. Any other extra would be left unused.
  const extra = stored.find(({ name }) => !shapes.has(name) && !name.endsWith('.rotary_emb.inv_freq'));
  if (extra) throw badModel(path, `the tensor ${extra.name} has no place in the model that config.json describes`);
  return findExpected(stored, shapes, path);
}

/** Loads onto the active backend. Weights that will be `trained` stay in float32, whatever their products are in. */
export function loadDecoder(path: string, precision: Precision = 'float32', trained = false): Decoder {
  const weights = checkWeights(path).map((stored) => {
    const narrow = precision === 'bfloat16' && stored.shape.length > 1;
    return [
      stored.name,
      new Parameter(readTensor(stored, narrow && !trained ? precision : 'float32'), narrow),
    ] as const;
  });
  return new Decoder(readDecoderConfig(path), new Map(weights));
}

import { join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { findExpected, listTensors, readValues, type StoredTensor } from '../../base/safetensors.js';
import { EMBEDDING, HEAD, weightShapes } from '../decoder/config.js';
import { Decoder } from '../decoder/decoder.js';
import { Parameter } from '../decoder/parameter.js';
import type { Precision } from '../decoder/precision.js';
import { readTensor } from '../decoder/safetensors.js';
import { badModel } from './json-file.js';
import { checkWeightFiles, readDecoderConfig } from './model-files.js';

/** The files' bytes are garbage once uploaded, but their memory would be taken back only after the first passes. */
function collectGarbage(): void {
  setFlagsFromString('--expose-gc');
  (runInNewContext('gc') as () => void)();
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
  const listed = checkWeightFiles(path).flatMap((file) => listTensors(join(path, file)));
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
  collectGarbage();
  return new Decoder(readDecoderConfig(path), new Map(weights));
}

import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as tf from '@tensorflow/tfjs-core';
import { expect, test } from 'vitest';
import { useTestBackend } from '../../../test/support/backend.js';
import { scratchFolder } from '../../../test/support/scratch.js';
import { TINY_CONFIG, writeTinyChatModel } from '../../../test/support/stand-ins/tiny-chat-model.js';
import { EMBEDDING, FINAL_NORM, HEAD } from '../decoder/config.js';
import { tensorsOf } from '../decoder/parameter.js';
import { writeTensors } from '../decoder/safetensors.js';
import { toHubConfig } from './hub-config.js';
import { WEIGHTS_FILE } from './model-files.js';
import { loadDecoder } from './model-folder.js';

useTestBackend();

const valuesIn = (folder: string): [string, unknown][] =>
  [...loadDecoder(folder).weights].map(([name, { value }]) => [name, value.arraySync()]);

/** A tiny model whose weights file has been through `change`. */
function rewritten(change: (tensors: Map<string, tf.Tensor>, embedding: tf.Tensor) => unknown): string {
  const folder = writeTinyChatModel(scratchFolder());
  const decoder = loadDecoder(folder);
  const tensors = tensorsOf(decoder.weights);
  change(tensors, decoder.head.value);
  writeTensors(join(folder, WEIGHTS_FILE), tensors);
  return folder;
}

test('shards load as the single file does, and a missing one is named', () => {
  const folder = writeTinyChatModel(scratchFolder());
  const expected = valuesIn(folder);
  const tensors = [...tensorsOf(loadDecoder(folder).weights)];
  const shardOf = (index: number): string => `part-${index % 2}.safetensors`;
  for (const shard of [0, 1]) {
    writeTensors(join(folder, shardOf(shard)), new Map(tensors.filter((_, index) => index % 2 === shard)));
  }
  const index = { weight_map: Object.fromEntries(tensors.map(([name], at) => [name, shardOf(at)])) };
  writeFileSync(join(folder, 'model.safetensors.index.json'), JSON.stringify(index));
  rmSync(join(folder, WEIGHTS_FILE));
  expect(valuesIn(folder)).toEqual(expected);
  rmSync(join(folder, shardOf(1)));
  expect(() => loadDecoder(folder)).toThrow('the shard part-1.safetensors is missing');
});

test('a tied matrix may be stored under either name or both, but not with two values', () => {
  const expected = valuesIn(writeTinyChatModel(scratchFolder()));
  expect(valuesIn(rewritten((tensors, embedding) => tensors.set(HEAD, embedding)))).toEqual(expected);
  expect(valuesIn(rewritten((tensors, embedding) => tensors.set(HEAD, embedding).delete(EMBEDDING)))).toEqual(expected);
  expect(() => loadDecoder(rewritten((tensors, embedding) => tensors.set(HEAD, tf.neg(embedding))))).toThrow('differs');
});

test.each<[string, (tensors: Map<string, tf.Tensor>) => unknown]>([
  ['model.norm.weight is missing', (tensors) => tensors.delete(FINAL_NORM)],
  ['model.norm.weight is [3], not [16]', (tensors) => tensors.set(FINAL_NORM, tf.ones([3]))],
  ['o_proj.bias has no place', (tensors) => tensors.set('model.layers.0.self_attn.o_proj.bias', tf.ones([16]))],
])('weights that do not fit are refused before any is read: %s', (message, change) => {
  const folder = rewritten(change);
  const before = tf.memory().numTensors;
  expect(() => loadDecoder(folder)).toThrow(message);
  expect(tf.memory().numTensors).toBe(before);
});

test('each fault of a folder is named', () => {
  const folder = scratchFolder();
  const after = (name: string, text: string) => (): unknown => {
    writeFileSync(join(folder, name), text);
    return loadDecoder(folder);
  };
  expect(() => loadDecoder('Qwen/Qwen3-4B')).toThrow('no such folder');
  expect(() => loadDecoder(folder)).toThrow('it has no config.json');
  expect(after('adapter_config.json', '{}')).toThrow('it is an adapter');
  expect(after('config.json', '{')).toThrow(/config\.json: .*JSON/);
  expect(after('config.json', '{"model_type": "gemma"}')).toThrow(/config\.json: the architecture gemma/);
  expect(after('config.json', JSON.stringify(toHubConfig(TINY_CONFIG)))).toThrow('neither model.safetensors');
  expect(after('pytorch_model.bin', '')).toThrow('cannot read pytorch_model.bin');
});

import * as tf from '@tensorflow/tfjs-core';
import { onTestFinished } from 'vitest';
import { PrefixTree } from '../../learner/base/prefix-tree.js';
import { listTensors, readValues } from '../../learner/base/safetensors.js';
import { activateBackend, type BackendName } from '../../learner/model/backend/index.js';
import type { AttentionPlace } from '../../learner/model/decoder/attention/choose.js';
import type { DecoderConfig } from '../../learner/model/decoder/config.js';
import { Decoder } from '../../learner/model/decoder/decoder.js';
import { staged } from '../../learner/model/decoder/graph/stage.js';
import { type Adapter, newAdapter } from '../../learner/model/decoder/lora.js';
import type { Parameters } from '../../learner/model/decoder/parameter.js';
import type { Precision } from '../../learner/model/decoder/precision.js';
import { valuesOf } from '../../learner/model/decoder/tensors.js';
import { loadDecoder } from '../../learner/model/pretrained/model-folder.js';
import { Rng } from '../../shared/random.js';
import type { ModelName } from './cases.js';

export interface Path {
  backend: BackendName;
  attention: AttentionPlace;
}

/** Every backend with every attention that it has. SmolLM2 is slow, so it gets only the two pairs that a run would use. */
export function pathsFor(model: ModelName): Path[] {
  const usual: Path[] = [
    { backend: 'wasm', attention: 'host' },
    { backend: 'native', attention: 'device' },
  ];
  if (model === 'smollm2') return usual;
  return [...usual, { backend: 'native', attention: 'host' }];
}

/** The model of `folder`, until the test ends. */
export async function openDecoder(
  folder: string,
  { backend, attention }: Path,
  precision?: Precision,
): Promise<Decoder> {
  await activateBackend(backend, { threads: 1 });
  const { config, weights } = loadDecoder(folder, precision);
  const decoder = new Decoder(config, weights, undefined, attention);
  onTestFinished(() => decoder.dispose());
  return decoder;
}

/** Adds uniform noise, the same for the same seed. */
export function perturb(parameters: Parameters, spread: number, seed: number): void {
  for (const [name, parameter] of parameters) {
    const rng = new Rng(seed, name);
    const values = valuesOf(parameter.value).map((value) => value + spread * (2 * rng.next() - 1));
    parameter.assign(tf.tensor(values, parameter.value.shape));
  }
}

/** With B = 0, as in a new adapter, A would have no gradient and the KL none either. */
export function usedAdapter(config: DecoderConfig, settings: Adapter['settings'], spread: number): Adapter {
  const adapter = newAdapter(config, settings, 0);
  perturb(adapter.weights, spread, 0);
  return adapter;
}

/** [tokens x vocabulary] */
export function logitsOf(decoder: Decoder, tokens: number[]): Float32Array {
  const tree = new PrefixTree();
  tree.add(tokens);
  const { head } = decoder;
  const stage = { key: `logits ${head.value.shape}`, parameters: [head] };
  const logits = tf.tidy(() => staged(stage, [decoder.hiddenStates(tree)], (hidden) => [head.project(hidden)])[0]);
  const values = valuesOf(logits);
  logits.dispose();
  return values.subarray(0, tokens.length * decoder.config.vocabularySize);
}

export function readFile(path: string): Record<string, Float32Array> {
  return Object.fromEntries(listTensors(path).map((tensor) => [tensor.name, readValues(tensor)]));
}

/** NaN, which passes no bound, if the lengths differ or a value is not finite. */
export function largestGap(ours: Float32Array, theirs: Float32Array): number {
  if (ours.length !== theirs.length) return NaN;
  return ours.reduce((largest, value, at) => Math.max(largest, Math.abs(value - theirs[at])), 0);
}

/** The largest |ours - theirs| / |theirs| of any tensor. Each is judged alone, so a small one cannot hide. */
export function worstRelativeError(ours: Record<string, Float32Array>, theirs: Record<string, Float32Array>): number {
  const norm = (values: Float32Array): number => Math.sqrt(values.reduce((total, value) => total + value ** 2, 0));
  const names = [...new Set([...Object.keys(ours), ...Object.keys(theirs)])];
  return Math.max(
    ...names.map((name) => norm(theirs[name].map((value, at) => value - ours[name][at])) / norm(theirs[name])),
  );
}

import * as tf from '@tensorflow/tfjs-core';
import { Rng } from '../../../shared/random.js';
import { type DecoderConfig, type Projection, projectionPath, projectionShape } from './config.js';
import { uniformByFanIn } from './initialise.js';
import { type Parameters, parametersFrom } from './parameter.js';

export interface LoraSettings {
  rank: number;
  alpha: number;
  targets: Projection[];
}

/** Adds (alpha / rank) B A to each target's weight. */
export interface Adapter {
  settings: LoraSettings;
  /** Under PEFT's names: A is [rank, in] and B is [out, rank]. */
  weights: Parameters;
}

export function loraName(path: string, factor: 'A' | 'B'): string {
  return `base_model.model.${path}.lora_${factor}.weight`;
}

export function adapterShapes(config: DecoderConfig, { rank, targets }: LoraSettings): Map<string, number[]> {
  const shapes = new Map<string, number[]>();
  for (let layer = 0; layer < config.layers; layer++) {
    for (const target of targets) {
      const [outputs, inputs] = projectionShape(config, target);
      shapes.set(loraName(projectionPath(layer, target), 'A'), [rank, inputs]);
      shapes.set(loraName(projectionPath(layer, target), 'B'), [outputs, rank]);
    }
  }
  return shapes;
}

/** B starts at 0, so the adapted model starts as the base model. */
export function newAdapter(config: DecoderConfig, settings: LoraSettings, seed: number): Adapter {
  const initial = (name: string, shape: number[]): tf.Tensor =>
    name.includes('.lora_A.') ? uniformByFanIn(shape, new Rng(seed, 'adapter', name)) : tf.zeros(shape);
  const tensors = [...adapterShapes(config, settings)].map(([name, shape]) => [name, initial(name, shape)] as const);
  return { settings, weights: parametersFrom(tensors.map((entry) => [...entry])) };
}

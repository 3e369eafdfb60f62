import * as tf from '@tensorflow/tfjs-core';
import { Rng } from '../../../shared/random.js';
import { type DecoderConfig, EMBEDDING, weightShapes } from './config.js';
import { type Parameters, parametersFrom } from './parameter.js';

function filled(shape: number[], next: () => number): tf.Tensor {
  return tf.tensor(Float32Array.from({ length: tf.util.sizeFromShape(shape) }, next), shape);
}

/** PyTorch's default for a linear layer of shape [out, in]. */
export function uniformByFanIn(shape: number[], rng: Rng): tf.Tensor {
  return filled(shape, () => (2 * rng.next() - 1) / Math.sqrt(shape[shape.length - 1]));
}

export function randomWeights(config: DecoderConfig, seed: number): Parameters {
  const initial = (name: string, shape: number[]): tf.Tensor => {
    const rng = new Rng(seed, 'weights', name);
    if (name === EMBEDDING) return filled(shape, () => rng.normal());
    return name.endsWith('norm.weight') ? tf.ones(shape) : uniformByFanIn(shape, rng);
  };
  return parametersFrom([...weightShapes(config)].map(([name, shape]) => [name, initial(name, shape)]));
}

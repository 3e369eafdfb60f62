import * as tf from '@tensorflow/tfjs-core';
import { VerkError } from '../../shared/errors.js';
import { Parameter, parameterNamed, type Parameters } from '../model/parameter.js';
import { valuesOf } from '../model/tensors.js';

export interface AdamWSettings {
  learningRate: number;
  betas: readonly [number, number];
  weightDecay: number;
  maxGradientNorm: number;
}

const EPSILON = 1e-8;

/** PyTorch's AdamW, after its `clip_grad_norm_`. tfjs has Adam only. */
export class AdamW {
  steps = 0;
  /** `<name>.mean` and `<name>.square` for each parameter. */
  readonly moments: Parameters;

  constructor(
    private readonly parameters: Parameters,
    private readonly settings: AdamWSettings,
  ) {
    const moments = new Map<string, Parameter>();
    for (const [name, parameter] of parameters) {
      parameter.trainable = true;
      for (const moment of ['mean', 'square'])
        moments.set(`${name}.${moment}`, new Parameter(tf.zerosLike(parameter.value)));
    }
    this.moments = moments;
  }

  /** Applies and clears the gradients, and gives their norm before clipping. If that is not finite, nothing changes. */
  step(learningRate = this.settings.learningRate): number {
    try {
      const norm = this.gradientNorm();
      if (!Number.isFinite(norm)) throw new VerkError('non_finite', `the gradient norm is ${norm}`);
      this.steps++;
      const clipping = Math.min(1, this.settings.maxGradientNorm / (norm + 1e-6));
      for (const [name, parameter] of this.parameters)
        tf.tidy(() => this.apply(name, parameter, clipping, learningRate));
      return norm;
    } finally {
      this.clearGradients();
    }
  }

  clearGradients(): void {
    for (const parameter of this.parameters.values()) parameter.clearGradient();
  }

  dispose(): void {
    for (const moment of this.moments.values()) moment.dispose();
  }

  private gradientNorm(): number {
    let squares = 0;
    for (const { gradient } of this.parameters.values()) {
      if (gradient) squares += tf.tidy(() => valuesOf(tf.sum(tf.mul(gradient, gradient)))[0]);
    }
    return Math.sqrt(squares);
  }

  private apply(name: string, parameter: Parameter, clipping: number, learningRate: number): void {
    const { gradient } = parameter;
    if (!gradient) return;
    const { weightDecay, betas } = this.settings;
    const mean = parameterNamed(this.moments, `${name}.mean`);
    const square = parameterNamed(this.moments, `${name}.square`);
    mean.assign(tf.add(tf.mul(mean.value, betas[0]), tf.mul(gradient, clipping * (1 - betas[0]))));
    const squared = tf.mul(gradient, gradient);
    square.assign(tf.add(tf.mul(square.value, betas[1]), tf.mul(squared, clipping ** 2 * (1 - betas[1]))));

    // Both bias corrections are folded into scalars, which saves two passes over the weights.
    const spreadCorrection = Math.sqrt(1 - betas[1] ** this.steps);
    const stepSize = (learningRate * spreadCorrection) / (1 - betas[0] ** this.steps);
    const direction = tf.div(mean.value, tf.add(tf.sqrt(square.value), EPSILON * spreadCorrection));
    parameter.assign(tf.sub(tf.mul(parameter.value, 1 - learningRate * weightDecay), tf.mul(direction, stepSize)));
  }
}

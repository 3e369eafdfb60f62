import * as tf from '@tensorflow/tfjs-core';
import { chunks } from '../../../shared/arrays.js';
import { VerkError } from '../../../shared/errors.js';
import { staged } from '../../model/decoder/graph/stage.js';
import { add, concat, div, mul, reshape, sqrt, sub, sum, tidy, type Value } from '../../model/decoder/ops.js';
import { Parameter, parameterNamed, type Parameters } from '../../model/decoder/parameter.js';
import { valuesOf } from '../../model/decoder/tensors.js';
import type { AdamWSettings } from '../trainer.js';

const EPSILON = 1e-8;
/** Old and new values of a batch are alive together. A larger parameter goes alone. */
const BATCH = { values: 2 ** 24, parameters: 64 };

/** A parameter's next value, mean and square. */
function updated([gradient, value, mean, square]: Value[], scalars: Value[]): Value[] {
  const [meanDecay, squareDecay, meanGain, squareGain, epsilon, shrink, stepSize] = scalars;
  const nextMean = add(mul(mean, meanDecay), mul(gradient, meanGain));
  const nextSquare = add(mul(square, squareDecay), mul(mul(gradient, gradient), squareGain));
  const direction = div(nextMean, add(sqrt(nextSquare), epsilon));
  return [sub(mul(value, shrink), mul(direction, stepSize)), nextMean, nextSquare];
}

/** PyTorch's AdamW, after its `clip_grad_norm_`. tfjs has Adam only. */
export class AdamW {
  steps = 0;
  /** `<name>.mean` and `<name>.square` for each parameter. */
  readonly moments: Parameters;

  constructor(private readonly parameters: Parameters) {
    const moments = new Map<string, Parameter>();
    for (const [name, parameter] of parameters) {
      parameter.trainable = true;
      for (const moment of ['mean', 'square'])
        moments.set(`${name}.${moment}`, new Parameter(tf.zerosLike(parameter.value)));
    }
    this.moments = moments;
  }

  /** Applies and clears the gradients, and gives their norm before clipping. If that is not finite, nothing changes. */
  step(settings: AdamWSettings): number {
    try {
      const norm = this.gradientNorm();
      if (!Number.isFinite(norm)) throw new VerkError('non_finite', `the gradient norm is ${norm}`);
      this.steps++;
      this.apply(Math.min(1, (settings.maxGradientNorm || Infinity) / (norm + 1e-6)), settings);
      return norm;
    } finally {
      this.clearGradients();
    }
  }

  private clearGradients(): void {
    for (const parameter of this.parameters.values()) parameter.setGradient(undefined);
  }

  dispose(): void {
    this.clearGradients();
    for (const moment of this.moments.values()) moment.dispose();
  }

  /** The parameters that have a gradient, in batches that are one call each. */
  private batches(): [string, Parameter][][] {
    const batches: [string, Parameter][][] = [];
    let size = Infinity;
    for (const entry of this.parameters) {
      if (!entry[1].gradient) continue;
      size += entry[1].value.size;
      if (size > BATCH.values || batches[batches.length - 1].length === BATCH.parameters) {
        batches.push([]);
        size = entry[1].value.size;
      }
      batches[batches.length - 1].push(entry);
    }
    return batches;
  }

  private gradientNorm(): number {
    let squares = 0;
    for (const batch of this.batches()) {
      const gradients = batch.map(([, { gradient }]) => gradient as tf.Tensor);
      tf.tidy(() => {
        const [sums] = staged({ key: 'squares' }, gradients, (...gradients) => [
          concat(gradients.map((gradient) => sum(reshape(mul(gradient, gradient), [-1]), 0, { keepAxis: true }))),
        ]);
        for (const part of valuesOf(sums)) squares += part;
      });
    }
    return Math.sqrt(squares);
  }

  private apply(clipping: number, { learningRate, weightDecay, betas }: AdamWSettings): void {
    // Both bias corrections are folded into scalars, which saves two passes over the weights.
    const spreadCorrection = Math.sqrt(1 - betas[1] ** this.steps);
    const stepSize = (learningRate * spreadCorrection) / (1 - betas[0] ** this.steps);
    const gains = [clipping * (1 - betas[0]), clipping ** 2 * (1 - betas[1])];
    const numbers = [...betas, ...gains, EPSILON * spreadCorrection, 1 - learningRate * weightDecay, stepSize];
    // The largest go last, when the gradients of the others have made room.
    const batches = this.batches().sort((a, b) => a[0][1].value.size - b[0][1].value.size);
    tf.tidy(() => {
      const scalars = numbers.map((value) => tf.scalar(value));
      for (const batch of batches) {
        const states = batch.map(([name, parameter]) => [
          parameter,
          ...['mean', 'square'].map((moment) => parameterNamed(this.moments, `${name}.${moment}`)),
        ]);
        const tensors = states.flatMap((state) => [state[0].gradient as tf.Tensor, ...state.map(({ value }) => value)]);
        const results = tf.tidy(() =>
          staged({ key: 'adamw' }, [...scalars, ...tensors], (...inputs) =>
            chunks(inputs.slice(scalars.length), 4).flatMap((state) => tidy(() => updated(state, inputs))),
          ),
        );
        states.flat().forEach((part, index) => part.assign(results[index]));
        for (const [, parameter] of batch) parameter.setGradient(undefined);
      }
    });
  }
}

// What a failure is worth, for the estimator `al`: a ridge regression from the hidden state to the final reward.
import * as tf from '@tensorflow/tfjs-core';
import { CholeskyDecomposition, Matrix } from 'ml-matrix';
import { range } from '../../shared/arrays.js';
import { Rng } from '../../shared/random.js';
import { sum } from '../../shared/statistics.js';
import { Parameter, parameterNamed, type Parameters } from '../model/parameter.js';
import { valuesOf } from '../model/tensors.js';

/** Wider states are folded to this, so that the cost of a fit and the size of a checkpoint do not grow with the model. */
export const MAX_FEATURES = 256;
const RIDGE = 30;
/** Of the sums, each step. The policy moves, and its states and values with it. */
const DECAY = 0.95;

/** The failures of one group at one attempt. */
export interface FailureSet {
  /** From 0. */
  attempt: number;
  /** [failures][features] */
  features: Float64Array[];
  /** The final reward of each one's trajectory. */
  outcomes: number[];
}

/** Only differences within a set are learned: CAL has the rest. */
function centred({ features, outcomes }: FailureSet): { x: Matrix; y: Matrix } {
  return { x: new Matrix(features).center('column'), y: Matrix.columnVector(outcomes).center('column') };
}

export class ValueProbe {
  /** For each attempt that can have a retry, X^T [X y] over the steps so far: [features, features + 1]. */
  readonly sums: Parameters;
  private readonly size: number;
  private readonly signs: number[];

  constructor(
    width: number,
    private readonly maxAttempts: number,
  ) {
    this.size = Math.min(width, MAX_FEATURES);
    const rng = new Rng('value features');
    this.signs = range(width).map(() => rng.pick([-1, 1]));
    this.sums = new Map(
      range(maxAttempts - 1).map((k) => [nameOf(k), new Parameter(tf.zeros([this.size, this.size + 1]))]),
    );
  }

  /** A hidden state, folded with random signs, which roughly keeps inner products. Unit size suits one ridge to all models. */
  featuresOf(hidden: ArrayLike<number>): Float64Array {
    const folded = new Float64Array(this.size);
    this.signs.forEach((sign, i) => (folded[i % this.size] += sign * hidden[i]));
    const rms = Math.hypot(...folded) / Math.sqrt(this.size);
    return rms > 0 ? folded.map((value) => value / rms) : folded;
  }

  /** How far each failure's value lies from the mean of its set, by what `fit` has seen before. */
  predict(sets: readonly FailureSet[]): number[][] {
    const weights: Matrix[] = [];
    return sets.map((set) => {
      const values = centred(set).x.mmul((weights[set.attempt] ??= this.solve(set.attempt)));
      return values.to1DArray().map((value) => Math.max(-1, Math.min(1, value)));
    });
  }

  /** Takes in one step. */
  fit(sets: readonly FailureSet[]): void {
    for (const k of range(this.maxAttempts - 1)) {
      const total = this.read(k).mul(DECAY);
      for (const { x, y } of sets.filter(({ attempt }) => attempt === k).map(centred)) {
        total.add(x.transpose().mmul(x.clone().addColumn(y.to1DArray())));
      }
      parameterNamed(this.sums, nameOf(k)).assign(tf.tensor2d(total.to1DArray(), [total.rows, total.columns]));
    }
  }

  dispose(): void {
    for (const parameter of this.sums.values()) parameter.dispose();
  }

  private read(attempt: number): Matrix {
    const values = valuesOf(parameterNamed(this.sums, nameOf(attempt)).value);
    return Matrix.from1DArray(this.size, this.size + 1, Array.from(values));
  }

  /** [features, 1] */
  private solve(attempt: number): Matrix {
    const gram = this.read(attempt);
    const moments = gram.getColumnVector(this.size);
    gram.removeColumn(this.size);
    // The sums are rounded to float32. In a very large step, that error alone could outweigh the ridge.
    const ridge = Math.max(RIDGE, 1e-6 * gram.trace());
    return new CholeskyDecomposition(gram.add(Matrix.eye(this.size, this.size, ridge))).solve(moments);
  }
}

const nameOf = (attempt: number): string => `attempt.${attempt + 1}`;

/** The share of the outcomes' variance within sets that `values` explain. Null if there is none. */
export function explainedShare(sets: readonly FailureSet[], values: readonly number[][]): number | null {
  const outcomes = sets.flatMap((set) => centred(set).y.to1DArray());
  const spread = sum(outcomes.map((outcome) => outcome ** 2));
  const missed = sum(values.flat().map((value, index) => (outcomes[index] - value) ** 2));
  return spread > 0 ? 1 - missed / spread : null;
}

// What a failure is worth, for the estimator `al`: a ridge regression from the hidden state to the final reward.
import { CholeskyDecomposition, Matrix } from 'ml-matrix';
import { range } from '../../../shared/arrays.js';
import { Rng } from '../../../shared/random.js';
import { sum } from '../../../shared/statistics.js';
import { ContextMemory, type Miss } from './context-memory.js';

/** Wider states are folded to this, so that the cost of a fit and the size of a checkpoint do not grow with the model. */
export const MAX_FEATURES = 256;
const RIDGE = 30;
/** The sums are multiplied by this each step. The policy moves, and its states and values with it. */
const DECAY = 0.95;

/** Failures that left the policy with the same context. */
export interface FailedState {
  /** All that the policy had read when it began its retry. */
  context: readonly number[];
  features: Float64Array;
  /** The final reward of each one's trajectory. */
  outcomes: number[];
}

/** The failures of one group at one attempt. Only differences within a set are learned: CAL has the rest. */
export interface FailureSet {
  /** From 0. */
  attempt: number;
  states: FailedState[];
}

const nameOf = (attempt: number): string => `attempt.${attempt + 1}`;

const countOf = ({ states }: FailureSet): number => sum(states.map(({ outcomes }) => outcomes.length));

const meanOutcome = (set: FailureSet): number => sum(set.states.map(({ outcomes }) => sum(outcomes))) / countOf(set);

/** Less the mean over the set's failures: [states][features]. */
function centredFeatures(set: FailureSet): Float64Array[] {
  const count = countOf(set);
  const centre = new Float64Array(set.states[0].features.length);
  for (const { features, outcomes } of set.states) {
    for (let i = 0; i < centre.length; i++) centre[i] += (features[i] * outcomes.length) / count;
  }
  return set.states.map(({ features }) => features.map((value, i) => value - centre[i]));
}

export class ValueProbe {
  /** The memory's table, and for each attempt X^T [X y] so far, X^T X as a lower triangle: [features, features + 1]. */
  readonly sums: Map<string, { shape: number[]; values: Float32Array }>;
  /** A narrow state gives too few features to tell a game's hundreds of positions apart. */
  private readonly memory?: ContextMemory;
  private readonly size: number;
  private readonly signs: number[];

  constructor(
    width: number,
    private readonly maxAttempts: number,
  ) {
    this.size = Math.min(width, MAX_FEATURES);
    const rng = new Rng('value features');
    this.signs = range(width).map(() => rng.pick([-1, 1]));
    const shape = [this.size, this.size + 1];
    const sums = new Map(
      range(maxAttempts - 1).map((k) => [nameOf(k), { shape, values: new Float32Array(shape[0] * shape[1]) }]),
    );
    if (width < MAX_FEATURES) this.memory = new ContextMemory();
    this.sums = this.memory ? sums.set('memory', this.memory.table) : sums;
  }

  /** A hidden state, folded with random signs, which roughly keeps inner products. Unit size suits one ridge to all models. */
  featuresOf(hidden: ArrayLike<number>): Float64Array {
    const { signs, size } = this;
    const folded = new Float64Array(size);
    for (let i = 0; i < signs.length; i++) folded[i % size] += signs[i] * hidden[i];
    const rms = Math.sqrt(folded.reduce((total, value) => total + value * value, 0) / size);
    return rms > 0 ? folded.map((value) => value / rms) : folded;
  }

  /** How far each state's value lies from the mean of its set, by what `fit` has seen before: [sets][states]. */
  predict(sets: readonly FailureSet[]): number[][] {
    return this.regress(sets).map((values, s) =>
      values.map((value, state) =>
        Math.max(-1, Math.min(1, value + (this.memory?.correction(sets[s].states[state].context) ?? 0))),
      ),
    );
  }

  /** Takes in one step. */
  fit(sets: readonly FailureSet[]): void {
    this.memory?.add(this.missesOn(sets));
    const { size } = this;
    const totals = range(this.maxAttempts - 1).map((k) => new Float64Array(this.read(k)).map((value) => DECAY * value));
    for (const set of sets) {
      const total = totals[set.attempt];
      const centre = meanOutcome(set);
      centredFeatures(set).forEach((x, s) => {
        const { outcomes } = set.states[s];
        const y = sum(outcomes) - outcomes.length * centre;
        for (let i = 0; i < size; i++) {
          const row = i * (size + 1);
          const weighted = outcomes.length * x[i];
          for (let j = 0; j <= i; j++) total[row + j] += weighted * x[j];
          total[row + size] += x[i] * y;
        }
      });
    }
    totals.forEach((total, k) => this.read(k).set(total));
  }

  private regress(sets: readonly FailureSet[]): number[][] {
    const byAttempt: number[][] = [];
    return sets.map((set) => {
      byAttempt[set.attempt] ??= this.solve(set.attempt);
      const weights = byAttempt[set.attempt];
      return centredFeatures(set).map((x) => x.reduce((total, value, i) => total + value * weights[i], 0));
    });
  }

  private missesOn(sets: readonly FailureSet[]): Miss[] {
    return this.regress(sets).flatMap((values, s) => {
      const centre = meanOutcome(sets[s]);
      return sets[s].states.map(({ context, outcomes }, state) => {
        const count = outcomes.length;
        return { context, total: sum(outcomes) - count * (centre + values[state]), count };
      });
    });
  }

  private read(attempt: number): Float32Array {
    return this.sums.get(nameOf(attempt))?.values as Float32Array;
  }

  private solve(attempt: number): number[] {
    const sums = this.read(attempt);
    const { size } = this;
    const at = (row: number, column: number): number => sums[row * (size + 1) + column];
    const indices = range(size);
    // The sums are rounded to float32. In a very large step, that error alone could outweigh the ridge.
    const ridge = Math.max(RIDGE, 1e-6 * sum(indices.map((i) => at(i, i))));
    const gram = indices.map((i) => indices.map((j) => at(Math.max(i, j), Math.min(i, j)) + (i === j ? ridge : 0)));
    return new CholeskyDecomposition(gram).solve(Matrix.columnVector(indices.map((i) => at(i, size)))).to1DArray();
  }
}

/** The share of the outcomes' variance within sets that `values` explain. Null if there is none. */
export function explainedShare(sets: readonly FailureSet[], values: readonly number[][]): number | null {
  let spread = 0;
  let missed = 0;
  sets.forEach((set, s) => {
    const centre = meanOutcome(set);
    set.states.forEach(({ outcomes }, state) => {
      spread += sum(outcomes.map((outcome) => (outcome - centre) ** 2));
      missed += sum(outcomes.map((outcome) => (outcome - centre - values[s][state]) ** 2));
    });
  });
  return spread > 0 ? 1 - missed / spread : null;
}

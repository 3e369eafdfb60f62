// The model behind the stand-in Tinker server: a table of logits for the next token given the last, trained by Adam.
import { range } from '../../../shared/arrays.js';
import { Rng } from '../../../shared/random.js';
import { sum } from '../../../shared/statistics.js';

export const VOCABULARY = 302;
/** A logit is this many times its parameter, so that the rates of an adapter move it visibly. */
const GAIN = 50;

export interface AdamParams {
  learning_rate: number;
  beta1: number;
  beta2: number;
  eps: number;
  grad_clip_norm?: number;
}

/** [VOCABULARY, VOCABULARY] each. */
const table = (): Float64Array => new Float64Array(VOCABULARY ** 2);

export class Bigram {
  state = { weights: table(), mean: table(), square: table(), steps: 0 };
  private gradient = table();

  logProbs(previous: number, weights = this.state.weights): number[] {
    const logits = range(VOCABULARY).map((token) => GAIN * weights[previous * VOCABULARY + token]);
    const total = Math.log(sum(logits.map(Math.exp)));
    return logits.map((logit) => logit - total);
  }

  /** Adds `slope` times the gradient of the log-prob of `token`. */
  backward(previous: number, token: number, slope: number): void {
    if (slope === 0) return;
    for (const [other, logProb] of this.logProbs(previous).entries()) {
      this.gradient[previous * VOCABULARY + other] += GAIN * slope * (Number(other === token) - Math.exp(logProb));
    }
  }

  /** Gives the norm of the gradient over `divisor`, before clipping. */
  step({ learning_rate: rate, beta1, beta2, eps, grad_clip_norm: most }: AdamParams, divisor: number): number {
    const { weights, mean, square } = this.state;
    const steps = ++this.state.steps;
    const norm = Math.sqrt(this.gradient.reduce((total, each) => total + each * each, 0)) / divisor;
    const scale = (most ? Math.min(1, most / norm) : 1) / divisor;
    const first = 1 - beta1 ** steps;
    const second = 1 - beta2 ** steps;
    this.gradient.forEach((each, at) => {
      mean[at] = beta1 * mean[at] + (1 - beta1) * each * scale;
      square[at] = beta2 * square[at] + (1 - beta2) * (each * scale) ** 2;
      weights[at] -= (rate * mean[at]) / first / (Math.sqrt(square[at] / second) + eps);
    });
    this.gradient = table();
    return norm;
  }

  /** At temperature 1. */
  sample(
    last: number,
    { seed, max_tokens: cap, stop }: { seed: number; max_tokens: number; stop: number[] },
    weights: Float64Array,
  ): { tokens: number[]; logProbs: number[] } {
    const rng: Rng = new Rng(seed);
    const tokens: number[] = [];
    const logProbs: number[] = [];
    while (tokens.length < cap && !stop.includes(tokens[tokens.length - 1])) {
      const row = this.logProbs(tokens.at(-1) ?? last, weights);
      let token = -1;
      let left = rng.next();
      while (left >= 0 && token < VOCABULARY - 1) left -= Math.exp(row[++token]);
      tokens.push(token);
      logProbs.push(row[token]);
    }
    return { tokens, logProbs };
  }
}

import { Rng } from '../../../shared/random.js';
import type { Sample, SampleRequest } from './engine.js';

export interface SamplerLimits {
  /** Samples decoded together. */
  batchSamples: number;
  /** Distinct context tokens of the samples decoded together. */
  batchTokens: number;
}

/** One sample while it is sampled. */
export class SampledRow {
  readonly rng: Rng;
  readonly sample: Required<Sample> = { tokens: [], logProbs: [], finishReason: 'length' };

  constructor(readonly request: SampleRequest) {
    this.rng = new Rng(request.seed);
  }

  /** Says whether the sample goes on. */
  take(token: number, logProb: number): boolean {
    const { request, sample } = this;
    sample.tokens.push(token);
    sample.logProbs.push(logProb);
    if (request.stopTokens.includes(token)) sample.finishReason = 'stop';
    return sample.finishReason !== 'stop' && sample.tokens.length < request.maxTokens;
  }
}

export function append<K, V>(groups: Map<K, V[]>, key: K, value: V): void {
  const group = groups.get(key);
  if (group) group.push(value);
  else groups.set(key, [value]);
}

import { groupedBy } from '../../../shared/arrays.js';
import { Rng } from '../../../shared/random.js';
import type { Sample, SampleRequest, Truncation } from './engine.js';

export interface SamplerLimits {
  /** Samples decoded together. */
  batchSamples: number;
  /** Distinct context tokens of the samples decoded together. */
  batchTokens: number;
}

export interface BatchSettings extends SamplerLimits {
  /** Rows may arrive at any time. So each enters as soon as there is a place, and contexts are read in short passes. */
  serves?: boolean;
  /** Takes the quicker ways that change a sample only by rounding. */
  shortcuts?: boolean;
  /** Is given the model's last hidden state, [width], after each context that is sampled from. */
  onState?(context: readonly number[], state: Float32Array): void;
}

/** One sample while it is sampled. */
export class SampledRow {
  private readonly rng: Rng;
  private readonly uniforms: number[] = [];
  readonly sample: Required<Sample> = { tokens: [], logProbs: [], finishReason: 'length' };
  /** It has its last token, or its caller has gone. */
  isOver = false;

  constructor(
    readonly request: SampleRequest,
    readonly sampling: Truncation,
  ) {
    this.rng = new Rng(request.seed);
  }

  /** The random number that picks the next token, or the one `ahead` of that. */
  uniform(ahead = 0): number {
    const place = this.sample.tokens.length + ahead;
    while (this.uniforms.length <= place) this.uniforms.push(this.rng.next());
    return this.uniforms[place];
  }

  /** Says whether the sample goes on. */
  take(token: number, logProb: number): boolean {
    const { request, sample } = this;
    sample.tokens.push(token);
    sample.logProbs.push(logProb);
    if (request.stopTokens.includes(token)) sample.finishReason = 'stop';
    this.isOver = sample.finishReason === 'stop' || sample.tokens.length >= request.maxTokens;
    return !this.isOver;
  }
}

export const contextOf = (row: SampledRow): readonly number[] => row.request.context;

export const samplingKey = ({ sampling: { temperature, topK, topP } }: SampledRow): string =>
  `${temperature} ${topK} ${topP}`;

/** The rows that can share a branch: those with the same context and sampling. */
export const alike = (rows: readonly SampledRow[]): SampledRow[][] =>
  groupedBy(rows, (row) => `${samplingKey(row)} ${contextOf(row).join()}`);

/** Takes out the rows whose callers have gone, and the branches that this leaves empty. */
export function stillWanted<Branch extends { rows: SampledRow[] }>(branches: Branch[]): Branch[] {
  for (const branch of branches) branch.rows = branch.rows.filter(({ isOver }) => !isOver);
  return branches.filter(({ rows }) => rows.length > 0);
}

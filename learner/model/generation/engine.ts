import type { FinishReason, Sampling } from '../../../shared/schemas/generate.js';

export interface SampleRequest {
  context: readonly number[];
  /** All of this sample's randomness, so that batching cannot change it. */
  seed: number;
  stopTokens: readonly number[];
  maxTokens: number;
  /** Tokens that the sample is likely to repeat, such as the failed attempt's. They may speed it up, and never change it. */
  draft?: readonly number[];
}

export interface Sample {
  /** At least one; the stop token is included. */
  tokens: number[];
  /** Under softmax(logits / temperature) before top-k and top-p. Absent if the engine cannot give that. */
  logProbs?: number[];
  finishReason: FinishReason;
}

export type Truncation = Pick<Sampling, 'temperature' | 'topK' | 'topP'>;

/** Runs a model on token ids: contexts in, sampled ids out. A failure throws: it never becomes an empty sample. */
export interface Engine {
  /** Tokens at the end of a context that this sampler cannot use: for a whole sample, and for the prompt alone. */
  readonly reservedTokens?: { sample: number; prompt: number };
  /** For a server: whether its log-probs are `tempered`, as `Sample` has them, or `plain`, from before the temperature. */
  readonly logProbs?: 'tempered' | 'plain';
  /** True if calls may overlap: each joins the batch that is running, so what is decoded together depends on timing. */
  readonly joinsCalls?: boolean;
  /** One sample for each request, in order. */
  sample(requests: readonly SampleRequest[], sampling: Truncation, signal?: AbortSignal): Promise<Sample[]>;
  /** For a server with its own copy of the weights: sample from the learner's current ones from now on. */
  publish?(version: number): Promise<void>;
  /** Frees what it has cached. From then on no sample depends, even by rounding, on the calls so far. */
  forget?(): void;
  close?(): Promise<void>;
}

// The log-probs of given tokens, as any trainer computes them.

export interface ScoredSequence {
  tokens: readonly number[];
  /** The indices in `tokens` whose log-probs are wanted. The other tokens are attended to, but carry no loss. */
  scored: readonly number[];
}

export interface Scoring {
  /** Log-probs are those of softmax(logits / temperature), never cut by top-k or top-p. */
  temperature: number;
  /** Also give the log-probs at a temperature of 1. */
  plainToo?: boolean;
  /** Compute activations again in the backward pass, to save memory. */
  recompute?: boolean;
}

/** For each sequence, a value for each of its scored tokens. */
export interface TokenScores {
  logProbs: number[][];
  entropies: number[][];
  /** The log-probs at a temperature of 1, if they were asked for. */
  plainLogProbs?: number[][];
}

/** d loss / d log-prob, for the `index`-th scored token of a sequence. That token's `scores` are filled in. */
export type LossGradient = (sequence: number, index: number, scores: TokenScores) => number;

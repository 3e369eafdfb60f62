import type { ErrorBody } from '../errors.js';
import type { Completion, History, PastAttempt, Sampling, TokenRules, Turn } from '../schemas/generate.js';
import type { Attempt } from '../schemas/rollouts.js';

/** The code of an attempt that could not be sampled, since all that came before it fills the model's context. */
export const CONTEXT_TOO_LONG = 'context_too_long';

export interface AttemptRequest {
  prompt: Turn;
  tokenRules?: TokenRules;
  /** The trajectory's failed attempts so far. */
  history: PastAttempt[];
  /** In place of the sampler's own rule. */
  historyMode?: History;
  /** All of this attempt's randomness, so that batching cannot change it. */
  seed: number;
}

/** An attempt that is yet to be judged, or why there is none. */
export type Sampled = (Completion | ErrorBody) & Pick<Attempt, 'context' | 'tokenCount'>;

/** Gives an attempt or an error for each request, in order. An outage throws, and never becomes an empty attempt. */
export type SampleAttempts = (
  requests: AttemptRequest[],
  sampling: Sampling,
  signal?: AbortSignal,
) => Promise<Sampled[]>;

/** Samples attempts from one version of a policy's weights, which never changes. */
export interface Sampler {
  /** A sampler on another machine may learn its version only from its first reply. */
  readonly version: number | undefined;
  /**
   * True asks for all first attempts together, then for all second ones, so that batches never depend on timing.
   * Otherwise each retry is asked for as soon as its own verdict is in.
   */
  readonly inRounds: boolean;
  sample: SampleAttempts;
  /** Ends the calls under way and refuses new ones. */
  release(): Promise<void>;
}

/** The failed attempts that a retry sees, each marked if the retry is not to see its reasoning. */
export function visibleAttempts(
  history: readonly PastAttempt[],
  mode: History = 'all',
): { past: PastAttempt; hidesReasoning: boolean }[] {
  return (mode === 'last' ? history.slice(-1) : history).map((past) => ({
    past,
    hidesReasoning: mode === 'no-reasoning',
  }));
}

// All that the algorithm knows of a model.
import type { Sampler } from '../../shared/rollouts/sampler.js';
import type { Codec } from '../model/codecs/codec.js';
import type { LossGradient, ScoredSequence, Scoring, TokenScores } from '../model/scores.js';
import type { Checkpoint } from '../runs/store/checkpoints.js';

/** How a run ended, for a trainer that keeps a record of it. */
export type Outcome = 'success' | 'errored' | 'interrupted';

export interface AdamWSettings {
  learningRate: number;
  betas: readonly [number, number];
  weightDecay: number;
  /** False does not clip. */
  maxGradientNorm: number | false;
}

/** The code of a trainer's failure after which its weights are gone, but a new one can go on from a checkpoint. */
export const TRAINER_LOST = 'trainer_lost';

/** A vector for each context. */
export interface ContextFeatures {
  width: number;
  after(contexts: (readonly number[])[]): Promise<Float32Array[]>;
}

/** Owns a policy's weights, the frozen reference and the optimiser. */
export interface Trainer {
  readonly codec: Codec;
  /** The longest sequence that the model can read. */
  readonly maxPositions?: number;
  /** Set if an engine samples, whose log-probs then differ from the trainer's. It says at which temperature they are. */
  readonly engineLogProbs?: 'tempered' | 'plain';
  /** True if a sampler goes on with its own version while the weights change, until the next one is asked for. */
  readonly keepsSampler: boolean;
  /** The steps that the optimiser has taken since it was last reset. */
  readonly optimiserSteps: number;

  /** A sampler of the weights as they are now. The next change of the weights releases it, unless `keepsSampler`. */
  sampler(version: number): Promise<Sampler>;
  logProbs(sequences: ScoredSequence[], weights: 'policy' | 'reference', scoring: Scoring): Promise<TokenScores>;
  /** Scores the sequences under the policy, and adds the gradient of a loss to those since the last optimiser step. */
  forwardBackward(sequences: ScoredSequence[], scoring: Scoring, gradient: LossGradient): Promise<TokenScores>;
  /**
   * Runs the backward passes that `forwardBackward` has put off, without changing the weights, so that sampling can go
   * on meanwhile. Only `optimStep` may follow, which otherwise runs them itself.
   */
  finishBackward?(): Promise<void>;
  /** Applies and clears the gradients, and gives their norm before clipping if it is known. A gradient that is not finite throws. */
  optimStep(settings: AdamWSettings): Promise<number | null>;
  /** Ends the warm start: the present policy becomes the reference, and the optimiser starts afresh. */
  freezeReference(): Promise<void>;

  /** The policy's last hidden state after each context. Absent if the trainer cannot give that. */
  readonly hiddenStates?: ContextFeatures;

  /** Writes all that `load` needs into a checkpoint's folder. */
  save(folder: string): Promise<void>;
  /** For a checkpoint of RL, call `freezeReference` first. */
  load(checkpoint: Checkpoint): Promise<void>;
  /** Takes the policy alone from another run's checkpoint, before anything else is done. */
  startFrom(checkpoint: Checkpoint): Promise<void>;
  close(outcome?: Outcome): Promise<void>;
}

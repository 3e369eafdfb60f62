// All that the algorithm knows of a model.
import type { Sampler } from '../../shared/rollouts/sampler.js';
import type { Codec } from '../model/codecs/codec.js';
import type { LossGradient, ScoredSequence, Scoring, TokenScores } from '../model/scores.js';
import type { Checkpoint } from '../runs/store/checkpoints.js';

export interface AdamWSettings {
  learningRate: number;
  betas: readonly [number, number];
  weightDecay: number;
  maxGradientNorm: number;
}

/** Owns a policy's weights, the frozen reference and the optimiser. */
export interface Trainer {
  readonly codec: Codec;
  /** The longest sequence that the model can read. */
  readonly maxPositions?: number;
  /** Set if an engine samples, whose log-probs then differ from the trainer's. It says at which temperature they are. */
  readonly engineLogProbs?: 'tempered' | 'plain';
  /** The steps that the optimiser has taken since it was last reset. */
  readonly optimiserSteps: number;

  /** A sampler of the weights as they are now. The next change of the weights releases it. */
  sampler(version: number): Promise<Sampler>;
  logProbs(sequences: ScoredSequence[], weights: 'policy' | 'reference', scoring: Scoring): Promise<TokenScores>;
  /** Scores the sequences under the policy, and adds the gradient of a loss to those since the last optimiser step. */
  forwardBackward(sequences: ScoredSequence[], scoring: Scoring, gradient: LossGradient): Promise<TokenScores>;
  /** Applies and clears the gradients, and gives their norm before clipping. If that is not finite, it throws and changes nothing. */
  optimStep(settings: AdamWSettings): Promise<number>;
  /** Ends the warm start: the present policy becomes the reference, and the optimiser starts afresh. */
  freezeReference(): Promise<void>;

  /** The policy's last hidden state after each context. Absent if the trainer cannot give that. */
  readonly hiddenStates?: { width: number; after(contexts: (readonly number[])[]): Promise<Float32Array[]> };

  /** Writes all that `load` needs into a checkpoint's folder. */
  save(folder: string): Promise<void>;
  /** For a checkpoint of RL, call `freezeReference` first. */
  load(checkpoint: Checkpoint): Promise<void>;
  close(): Promise<void>;
}

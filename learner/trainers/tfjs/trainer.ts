import { join } from 'node:path';
import * as tf from '@tensorflow/tfjs-core';
import type { Sampler } from '../../../shared/rollouts/sampler.js';
import { PrefixTree } from '../../base/prefix-tree.js';
import { yieldEventLoop } from '../../base/yield-event-loop.js';
import type { Codec } from '../../model/codecs/codec.js';
import { Decoder } from '../../model/decoder/decoder.js';
import { scoreSequences } from '../../model/decoder/log-probs.js';
import { frozenCopy, type Parameters, tensorsOf } from '../../model/decoder/parameter.js';
import { writeTensors } from '../../model/decoder/safetensors.js';
import { gatherRows, valuesOf } from '../../model/decoder/tensors.js';
import { cacheBytesOf } from '../../model/generation/cache-size.js';
import { DecoderEngine } from '../../model/generation/decoder-engine.js';
import type { Engine } from '../../model/generation/engine.js';
import { writeAdapter } from '../../model/pretrained/adapter-folder.js';
import type { LossGradient, ScoredSequence, Scoring, TokenScores } from '../../model/scores.js';
import { type Config, startsRlFromFolder, valuesSampledStates } from '../../runs/config/config.js';
import type { Checkpoint } from '../../runs/store/checkpoints.js';
import type { RunContext } from '../../runs/store/reporter.js';
import { openEngine } from '../../samplers/engines/remote-engine.js';
import { tokenSampler } from '../../samplers/token-sampler.js';
import type { AdamWSettings, Trainer } from '../trainer.js';
import { AdamW } from './adamw.js';
import { restoreParameters } from './saved-policy.js';

/** So many of each group keep the built-in sampler's log-probs, which training needs only for `samplerGap`. */
const GAP_TRAJECTORIES = 2;

/** verk's own trainer: TensorFlow.js on one device, in this process. */
export class TfjsTrainer implements Trainer {
  readonly maxPositions?: number;
  readonly engineLogProbs: Trainer['engineLogProbs'];
  readonly keepsSampler: boolean;
  readonly hiddenStates: Trainer['hiddenStates'];
  private readonly config: Config;
  private readonly engine: Engine;
  /** The policy's weights, with the kernels that the config allows. */
  private readonly scorer: Decoder;
  private optimiser: AdamW;
  private reference?: Decoder;
  private current?: Sampler;
  /** The optimiser's steps when the engine was last given the weights. */
  private publishedAt = 0;
  /** The hidden state after each context that the present weights have sampled from, by the context's ids. */
  private readonly sampledStates = new Map<string, Float32Array>();

  constructor(
    readonly policy: Decoder,
    readonly codec: Codec,
    run: RunContext,
  ) {
    const { adapter } = policy;
    this.config = run.config;
    this.scorer = new Decoder(policy.config, policy.weights, adapter, policy.attention, run.config.shortcuts);
    this.engine =
      adapter && run.config.sampler.engine !== 'builtin'
        ? openEngine(run, {
            vocabularySize: policy.config.vocabularySize,
            hasChanged: () => this.optimiser.steps !== this.publishedAt,
            writeAdapter: (folder) => writeAdapter(folder, adapter),
            logProbs: (sequence, temperature) => scoreSequences(policy, [sequence], { temperature }).logProbs[0],
          })
        : this.ownEngine();
    // With `overlap`, even the built-in sampler's log-probs are of other weights than the update's.
    this.engineLogProbs = this.engine.logProbs ?? (run.config.overlap ? 'tempered' : undefined);
    this.keepsSampler = run.config.overlap === true && this.engine.publish !== undefined;
    this.maxPositions = policy.config.maxPositions;
    this.hiddenStates = { width: policy.config.width, after: (contexts) => this.statesAfter(contexts) };
    this.optimiser = new AdamW(policy.learned);
  }

  get optimiserSteps(): number {
    return this.optimiser.steps;
  }

  async sampler(version: number): Promise<Sampler> {
    // A step, an evaluation and a step of the warm start each ask once. None may find what another has left, since a
    // resumed run would not, and would then round otherwise.
    this.forgetSampling();
    if (this.current?.version === version) return this.current;
    await this.releaseSampler();
    await this.engine.publish?.(version);
    this.publishedAt = this.optimiser.steps;
    const logProbSamples = this.engineLogProbs ? Infinity : GAP_TRAJECTORIES;
    this.current = tokenSampler(this.engine, this.codec, {
      ...this.policy.config,
      ...this.config,
      version,
      logProbSamples,
    });
    return this.current;
  }

  async logProbs(sequences: ScoredSequence[], weights: 'policy' | 'reference', scoring: Scoring): Promise<TokenScores> {
    const decoder = weights === 'policy' ? this.scorer : this.reference;
    if (!decoder) throw new Error('the reference has not been frozen');
    await this.beforePass();
    return scoreSequences(decoder, sequences, scoring);
  }

  async forwardBackward(sequences: ScoredSequence[], scoring: Scoring, gradient: LossGradient): Promise<TokenScores> {
    await this.beforePass();
    return scoreSequences(this.scorer, sequences, { ...scoring, gradient });
  }

  async optimStep(settings: AdamWSettings): Promise<number> {
    if (!this.keepsSampler) await this.releaseSampler();
    return this.optimiser.step(settings);
  }

  /** An adapter that has had no warm start changes nothing, and is left off the reference. */
  async freezeReference(): Promise<void> {
    await this.releaseSampler();
    const { config, weights, adapter, learned } = this.policy;
    this.optimiser.dispose();
    const frozen = adapter && this.storesReference ? { ...adapter, weights: frozenCopy(adapter.weights) } : undefined;
    this.reference = new Decoder(config, adapter ? weights : frozenCopy(weights), frozen, undefined, this.scorer.tuned);
    this.optimiser = new AdamW(learned);
  }

  async save(folder: string): Promise<void> {
    for (const [name, parameters] of this.stored())
      writeTensors(join(folder, `${name}.safetensors`), tensorsOf(parameters));
  }

  async load({ path, progress }: Checkpoint): Promise<void> {
    await this.releaseSampler();
    for (const [name, parameters] of this.stored()) restoreParameters(parameters, join(path, `${name}.safetensors`));
    this.optimiser.steps = progress.optimiserSteps;
  }

  async startFrom({ path }: Checkpoint): Promise<void> {
    restoreParameters(this.policy.learned, join(path, 'model.safetensors'));
  }

  async close(): Promise<void> {
    await this.releaseSampler();
    await this.engine.close?.();
    for (const part of [this.optimiser, this.policy, this.reference]) part?.dispose();
  }

  /** A warm-started reference exists nowhere else; a pretrained one is in its model folder. */
  private get storesReference(): boolean {
    return !startsRlFromFolder(this.config);
  }

  /** A checkpoint's files. `model` is all weights, or the adapter. */
  private stored(): [string, Parameters][] {
    const reference = this.storesReference && this.reference?.learned;
    return Object.entries({
      model: this.policy.learned,
      optimiser: this.optimiser.moments,
      ...(reference && { reference }),
    });
  }

  private async releaseSampler(): Promise<void> {
    await this.current?.release();
    this.current = undefined;
    this.forgetSampling();
  }

  private ownEngine(): Engine {
    const { sampler, shortcuts } = this.config;
    const keepsStates = valuesSampledStates(this.config);
    return new DecoderEngine(this.policy, {
      ...sampler,
      shortcuts,
      cacheBytes: shortcuts ? cacheBytesOf(sampler) : 0,
      onState: keepsStates ? (context, state) => this.sampledStates.set(context.join(), state) : undefined,
    });
  }

  private forgetSampling(): void {
    this.engine.forget?.();
    this.sampledStates.clear();
  }

  /** The prefix cache makes room for the update, unless sampling goes on beside that. */
  private async beforePass(): Promise<void> {
    if (!this.config.overlap) this.engine.forget?.();
    await yieldEventLoop();
  }

  private async statesAfter(contexts: (readonly number[])[]): Promise<Float32Array[]> {
    const known = contexts.map((context) => this.sampledStates.get(context.join()));
    const missing = contexts.filter((_, index) => !known[index]);
    const computed = missing.length > 0 ? (await this.computeStates(missing)).reverse() : [];
    return known.map((state) => state ?? (computed.pop() as Float32Array));
  }

  private async computeStates(contexts: (readonly number[])[]): Promise<Float32Array[]> {
    await this.beforePass();
    const { width } = this.policy.config;
    const tree = new PrefixTree();
    const ends = contexts.map((context) => tree.add(context)[context.length - 1]);
    const distinct = [...new Set(ends)];
    const hidden = tf.tidy(() => valuesOf(gatherRows(this.policy.hiddenStates(tree), distinct)).slice()); // [distinct, width]
    const stateOf = new Map(distinct.map((end, row) => [end, hidden.subarray(row * width, (row + 1) * width)]));
    return ends.map((end) => stateOf.get(end) as Float32Array);
  }
}

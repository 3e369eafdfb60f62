import { VerkError } from '../../../shared/errors.js';
import type { Sampler } from '../../../shared/rollouts/sampler.js';
import type { Codec } from '../../model/codecs/codec.js';
import type { Engine } from '../../model/generation/engine.js';
import type { LossGradient, ScoredSequence, Scoring, TokenScores } from '../../model/scores.js';
import { type Config, startsRlFromFolder } from '../../runs/config/config.js';
import type { Checkpoint } from '../../runs/store/checkpoints.js';
import type { RunContext } from '../../runs/store/reporter.js';
import { openEngine } from '../../samplers/engines/remote-engine.js';
import { tokenSampler } from '../../samplers/token-sampler.js';
import type { AdamWSettings, Trainer } from '../trainer.js';
import type { TorchModel } from './model.js';
import type { TorchProcess } from './process.js';

/** transformers and PEFT on one device, in a Python process. The loss is taken here, and that is sent its gradient. */
export class TorchTrainer implements Trainer {
  readonly maxPositions?: number;
  readonly engineLogProbs: Trainer['engineLogProbs'];
  readonly keepsSampler: boolean;
  readonly hiddenStates: Trainer['hiddenStates'];
  optimiserSteps = 0;
  private readonly config: Config;
  private readonly process: TorchProcess;
  private readonly engine: Engine;
  private current?: Sampler;
  private hasReference = false;
  /** The optimiser's steps when the engine was last given the weights. */
  private publishedAt = 0;

  constructor(
    private readonly model: TorchModel,
    readonly codec: Codec,
    run: RunContext,
  ) {
    const { sampler, overlap, model: base } = run.config;
    this.config = run.config;
    this.process = model.process;
    this.engine =
      sampler.engine === 'builtin'
        ? model
        : openEngine(run, {
            vocabularySize: model.vocabularySize,
            hasChanged: () => this.optimiserSteps !== this.publishedAt,
            writeAdapter: async (folder) => {
              await this.process.call('write_adapter', { folder, reader: 'engine', base: base.path ?? '' });
            },
            logProbs: async (row, temperature) => (await model.score([row], 'policy', { temperature })).logProbs[0],
          });
    // With `overlap`, even the model's own sampler gives the log-probs of other weights than the update's.
    this.engineLogProbs = this.engine.logProbs ?? (overlap ? 'tempered' : undefined);
    this.keepsSampler = overlap === true && this.engine.publish !== undefined;
    this.maxPositions = model.maxPositions;
    this.hiddenStates = { width: model.facts.width, after: (contexts) => model.statesAfter(contexts) };
  }

  async sampler(version: number): Promise<Sampler> {
    // No stage may find what another has left, since a resumed run would not, and would then round otherwise.
    await this.process.call('forget', { states_too: true });
    if (this.current?.version === version) return this.current;
    await this.releaseSampler();
    await this.engine.publish?.(version);
    this.publishedAt = this.optimiserSteps;
    const { vocabularySize, maxPositions } = this.model;
    this.current = tokenSampler(this.engine, this.codec, { ...this.config, vocabularySize, maxPositions, version });
    return this.current;
  }

  async logProbs(sequences: ScoredSequence[], weights: 'policy' | 'reference', scoring: Scoring): Promise<TokenScores> {
    if (weights === 'reference' && !this.hasReference) throw new Error('the reference has not been frozen');
    await this.beforePass();
    return this.model.score(sequences, weights, scoring);
  }

  async forwardBackward(sequences: ScoredSequence[], scoring: Scoring, gradient: LossGradient): Promise<TokenScores> {
    await this.beforePass();
    return this.model.score(sequences, gradient, scoring);
  }

  async optimStep({ learningRate, betas, weightDecay, maxGradientNorm }: AdamWSettings): Promise<number> {
    if (!this.keepsSampler) await this.releaseSampler();
    // Counted first: a step that runs out of memory half-way leaves weights that no checkpoint may be made of.
    this.optimiserSteps++;
    const settings = { learning_rate: learningRate, betas, weight_decay: weightDecay, max_norm: maxGradientNorm || 0 };
    const norm = await this.process.call('step', settings);
    if (norm !== null) return norm;
    this.optimiserSteps--;
    throw new VerkError('non_finite', 'the gradient is not finite');
  }

  async freezeReference(): Promise<void> {
    await this.releaseSampler();
    this.optimiserSteps = 0;
    await this.process.call('freeze_reference', {});
    this.hasReference = true;
  }

  async save(folder: string): Promise<void> {
    await this.process.call('save', { folder, with_reference: this.storesReference });
  }

  async load({ path, progress: { optimiserSteps } }: Checkpoint): Promise<void> {
    await this.releaseSampler();
    await this.process.call('load', { folder: path, with_reference: this.storesReference, steps: optimiserSteps });
    this.optimiserSteps = optimiserSteps;
  }

  async startFrom({ path }: Checkpoint): Promise<void> {
    await this.process.call('load', { folder: path, with_reference: false, steps: 0 });
  }

  async close(): Promise<void> {
    try {
      await this.releaseSampler();
      await this.engine.close?.();
    } finally {
      await this.process.close();
    }
  }

  /** Without a warm start, the reference is the model in its folder. */
  private get storesReference(): boolean {
    return this.hasReference && !startsRlFromFolder(this.config);
  }

  /** The prefix cache makes room for the update, unless sampling goes on beside that. */
  private async beforePass(): Promise<void> {
    if (!this.config.overlap) await this.process.call('forget', { states_too: false });
  }

  private async releaseSampler(): Promise<void> {
    await this.current?.release();
    this.current = undefined;
  }
}

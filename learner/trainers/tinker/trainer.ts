import { VerkError } from '../../../shared/errors.js';
import type { Sampler } from '../../../shared/rollouts/sampler.js';
import type { Codec } from '../../model/codecs/codec.js';
import type { LossGradient, ScoredSequence, Scoring, TokenScores } from '../../model/scores.js';
import type { Checkpoint } from '../../runs/store/checkpoints.js';
import type { RunContext } from '../../runs/store/reporter.js';
import { tokenSampler } from '../../samplers/token-sampler.js';
import type { AdamWSettings, Outcome, Trainer } from '../trainer.js';
import { TinkerEngine } from './engine.js';
import { compensated } from './loss-scale.js';
import type { PassRow } from './messages.js';
import type { SavedState, TinkerModel } from './model.js';
import type { ServerHabits } from './probe.js';
import { namedIn, readSaved, writeSaved } from './saved-weights.js';
import type { TinkerSession } from './session.js';

/** What a model's tokenizer and config say. */
export interface ModelText {
  folder: string;
  codec: Codec;
  vocabularySize: number;
  maxPositions?: number;
}

/** A model that is made on the server only when it is first used, since a load has to be its first call. */
interface Weights {
  from?: SavedState;
  model?: TinkerModel;
}

/** A trainer on a server that speaks Tinker's API. The loss is taken here, and the server is sent its gradient. */
export class TinkerTrainer implements Trainer {
  readonly codec: Codec;
  readonly maxPositions?: number;
  /** The server gives log-probs at one temperature alone, so there are no others to tell them from. */
  readonly engineLogProbs = 'tempered';
  readonly keepsSampler: boolean;
  optimiserSteps = 0;
  private policy: Weights = {};
  private reference?: Weights;
  private sampling?: { sampler: Sampler; engine: TinkerEngine };
  /** The gradient since the last step, by the rows' tokens. It is sent only when it is whole, and its scale is known. */
  private readonly gradient = new Map<string, Required<PassRow>>();
  /** What this process has saved, and may delete once no checkpoint names it. */
  private disposable: string[] = [];

  constructor(
    private readonly session: TinkerSession,
    private readonly text: ModelText,
    private readonly habits: ServerHabits & { keepsSampler: boolean },
    private readonly run: RunContext,
  ) {
    this.codec = text.codec;
    this.maxPositions = text.maxPositions;
    this.keepsSampler = habits.keepsSampler;
  }

  async sampler(version: number): Promise<Sampler> {
    if (this.sampling?.sampler.version === version) return this.sampling.sampler;
    await this.releaseSampler();
    const { config } = this.run;
    const engine = new TinkerEngine(this.session, await this.modelOf(this.policy), { ...config.sampler, ...this.text });
    await engine.publish();
    this.sampling = { engine, sampler: tokenSampler(engine, this.codec, { ...config, ...this.text, version }) };
    return this.sampling.sampler;
  }

  async logProbs(sequences: ScoredSequence[], weights: 'policy' | 'reference'): Promise<TokenScores> {
    const chosen = weights === 'policy' ? this.policy : this.reference;
    if (!chosen) throw new Error('the reference has not been frozen');
    const distinct = new Map(sequences.map(({ tokens }) => [tokens.join(), { tokens }]));
    const all = await (await this.modelOf(chosen)).score([...distinct.values()], this.run.signal);
    const byRow = new Map([...distinct.keys()].map((key, row) => [key, all[row]]));
    const logProbs = sequences.map(({ tokens, scored }) => {
      const row = byRow.get(tokens.join()) as number[];
      return scored.map((at) => row[at - 1]);
    });
    // The server gives no distribution. A sampled token's surprise is the entropy on average.
    return { logProbs, entropies: logProbs.map((row) => row.map((logProb) => -logProb)) };
  }

  async forwardBackward(sequences: ScoredSequence[], _scoring: Scoring, gradient: LossGradient): Promise<TokenScores> {
    const scores = await this.logProbs(sequences, 'policy');
    for (const [sequence, { tokens, scored }] of sequences.entries()) {
      const zeros = (): number[] => new Array<number>(tokens.length - 1).fill(0);
      const row = this.gradient.get(tokens.join()) ?? { tokens, loss: { logProbs: zeros(), advantages: zeros() } };
      this.gradient.set(tokens.join(), row);
      for (const [index, at] of scored.entries()) {
        row.loss.logProbs[at - 1] = scores.logProbs[sequence][index];
        row.loss.advantages[at - 1] -= gradient(sequence, index, scores);
      }
    }
    return scores;
  }

  async finishBackward(): Promise<void> {
    const all = [...this.gradient.values()];
    this.gradient.clear();
    if (!all.every(({ loss }) => loss.advantages.every(Number.isFinite))) {
      throw new VerkError('non_finite', 'the gradient is not finite');
    }
    const model = await this.modelOf(this.policy);
    const moving = all.filter(({ loss }) => loss.advantages.some((advantage) => advantage !== 0));
    // Some servers refuse a step that no pass came before.
    const rows = moving.length > 0 ? moving : all.slice(0, 1);
    for (const call of compensated(model.inCalls(rows), this.habits.scale)) await model.backward(call);
  }

  async optimStep(settings: AdamWSettings): Promise<number | null> {
    await this.finishBackward();
    if (!this.keepsSampler) await this.releaseSampler();
    const model = await this.modelOf(this.policy);
    // Counted first: from here on, a failure leaves weights that no checkpoint may be made of.
    this.optimiserSteps++;
    const norm = await model.optimStep(settings);
    if (norm === null || Number.isFinite(norm)) return norm;
    throw new VerkError('non_finite', `the gradient norm is ${norm}`);
  }

  async freezeReference(): Promise<void> {
    await this.releaseSampler();
    const { model, from } = this.policy;
    const path = this.optimiserSteps > 0 && model ? await model.saveState() : from?.path;
    const frozen = path === undefined ? undefined : { path, optimizer: false };
    this.reference = { model, from: frozen };
    this.policy = { from: frozen };
    this.optimiserSteps = 0;
  }

  async save(folder: string): Promise<void> {
    const policy = await (await this.modelOf(this.policy)).saveState();
    writeSaved(folder, { policy, reference: this.reference?.from?.path });
    const named = namedIn(this.run.folder);
    for (const path of this.disposable.filter((path) => !named.includes(path))) await this.session.discard(path);
    // The first checkpoint of RL stays, since the other runs of a sweep start from it.
    this.disposable = [
      ...this.disposable.filter((path) => named.includes(path)),
      ...(this.optimiserSteps > 0 ? [policy] : []),
    ];
  }

  async load({ path, progress }: Checkpoint): Promise<void> {
    await this.releaseSampler();
    for (const { model } of [this.policy, this.reference ?? {}]) await (model && this.session.unload(model.id));
    const { policy, reference } = readSaved(path);
    this.policy = { from: { path: policy, optimizer: true } };
    this.reference &&= { from: reference === undefined ? undefined : { path: reference, optimizer: false } };
    this.optimiserSteps = progress.optimiserSteps;
  }

  async startFrom({ path }: Checkpoint): Promise<void> {
    if (this.policy.model) await this.session.unload(this.policy.model.id);
    this.policy = { from: { path: readSaved(path).policy, optimizer: false } };
  }

  async close(outcome?: Outcome): Promise<void> {
    await this.releaseSampler();
    await this.session.close(outcome);
  }

  private async modelOf(weights: Weights): Promise<TinkerModel> {
    weights.model ??= await this.session.createModel(weights.from);
    weights.model.ignoresRepeats = this.habits.ignoresRepeats;
    return weights.model;
  }

  private async releaseSampler(): Promise<void> {
    await this.sampling?.sampler.release();
    await this.sampling?.engine.close();
    this.sampling = undefined;
  }
}

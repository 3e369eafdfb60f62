import pLimit from 'p-limit';
import { VerkError } from '../../../shared/errors.js';
import { sum } from '../../../shared/statistics.js';
import type { Sample } from '../../model/generation/engine.js';
import type { ScoredSequence } from '../../model/scores.js';
import { DEFAULTS } from '../../runs/config/defaults.js';

/** The trainer's own adapter, which a server is kept supplied with and checked against. */
export interface TrainedAdapter {
  vocabularySize: number;
  /** Whether it has been updated since it was last written, so that it no longer says what the server should give. */
  hasChanged?(): boolean;
  writeAdapter(folder: string): void | Promise<void>;
  logProbs(sequence: ScoredSequence, temperature: number): number[] | Promise<number[]>;
}

const ENOUGH = { tokens: 256, samples: 8 };
/** Allowed on top of the mean, so that one unlucky token of a short sample stops nothing. */
const SLACK = 1;

/** Scores an engine's first samples with the learner's weights, before any of them becomes a figure or a gradient. */
export class SameModelCheck {
  private readonly seen = { tokens: 0, samples: 0, gap: 0 };
  private readonly inTurn = pLimit(1);

  constructor(
    private readonly adapter: TrainedAdapter,
    private readonly engine: string,
    private readonly maxGap = DEFAULTS.maxGap,
  ) {}

  /** `temperature` is that of the sample's log-probs. Calls take turns, so that no more are scored than is enough. */
  add(context: readonly number[], sample: Sample, temperature: number): Promise<void> {
    return this.inTurn(() => this.compare(context, sample, temperature));
  }

  private async compare(context: readonly number[], { tokens, logProbs }: Sample, temperature: number): Promise<void> {
    const { seen, maxGap } = this;
    if (logProbs && !this.adapter.hasChanged?.() && seen.tokens < ENOUGH.tokens && seen.samples < ENOUGH.samples) {
      const first = tokens.slice(0, ENOUGH.tokens);
      const sequence = { tokens: [...context, ...first], scored: first.map((_, at) => context.length + at) };
      const ours = await this.adapter.logProbs(sequence, temperature);
      seen.gap += sum(ours.map((logProb, at) => Math.abs(logProb - logProbs[at])));
      seen.tokens += first.length;
      seen.samples++;
    }
    if (seen.gap <= maxGap * seen.tokens + SLACK) return;
    throw new VerkError(
      'wrong_model',
      `${this.engine} serves another model than model.path, or ignores its adapter: its log-probs differ from the ` +
        `learner's by ${(seen.gap / seen.tokens).toFixed(2)} a token. For a quantised engine, raise sampler.maxGap from ${maxGap}`,
    );
  }
}

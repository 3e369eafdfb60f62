import { range } from '../../../shared/arrays.js';
import type { Engine, Sample, SampleRequest, Truncation } from '../../model/generation/engine.js';
import type { SamplerLimits } from '../../model/generation/sampled-row.js';
import type { LossGradient, ScoredSequence, Scoring, TokenScores } from '../../model/scores.js';
import type { ModelFacts, OpenSpec } from './calls.js';
import { passesOf } from './passes.js';
import type { TorchProcess } from './process.js';

export type BatchLimits = SamplerLimits & { microBatchTokens: number };

/** The model that a Python process holds. It splits any amount of work into passes that fit the limits. */
export class TorchModel implements Engine {
  readonly vocabularySize: number;
  readonly maxPositions?: number;

  static async open(process: TorchProcess, spec: OpenSpec, limits: BatchLimits): Promise<TorchModel> {
    return new TorchModel(process, await process.call('open', spec), limits);
  }

  private constructor(
    readonly process: TorchProcess,
    readonly facts: ModelFacts,
    private readonly limits: BatchLimits,
  ) {
    this.vocabularySize = facts.vocabulary_size;
    this.maxPositions = facts.max_positions ?? undefined;
  }

  async sample(requests: readonly SampleRequest[], sampling: Truncation, signal?: AbortSignal): Promise<Sample[]> {
    const { batchTokens: tokens, batchSamples: items } = this.limits;
    const limits = { tokens, items, shares: this.facts.abilities.tree_prefill };
    const truncation = { temperature: sampling.temperature, top_k: sampling.topK, top_p: sampling.topP };
    const samples: Sample[] = [];
    for (const batch of passesOf(range(requests.length), (n) => requests[n].context, limits)) {
      const asked = batch.map((n) => {
        const { context, seed, stopTokens, maxTokens } = requests[n];
        return { context, seed, stop_tokens: stopTokens, max_tokens: maxTokens };
      });
      const replies = await this.process.call('sample', { requests: asked, truncation }, signal);
      for (const [row, { tokens, log_probs: logProbs }] of replies.entries()) {
        const hasStopped = asked[row].stop_tokens.includes(tokens[tokens.length - 1]);
        samples[batch[row]] = { tokens, logProbs, finishReason: hasStopped ? 'stop' : 'length' };
      }
    }
    return samples;
  }

  /** Given a loss's gradient in place of the weights to use, it scores the policy and adds to its gradient. */
  async score(
    sequences: ScoredSequence[],
    use: 'policy' | 'reference' | LossGradient,
    { temperature, plainToo = false, recompute = false }: Scoring,
  ): Promise<TokenScores> {
    const blank = (): number[][] => sequences.map(() => []);
    const scores = { logProbs: blank(), entropies: blank(), ...(plainToo && { plainLogProbs: blank() }) };
    const wanted = range(sequences.length).filter((n) => sequences[n].scored.length > 0);
    for (const pass of this.passes(wanted, (n) => sequences[n].tokens)) {
      const columns = await this.process.call('score', {
        rows: pass.map((n) => sequences[n].tokens),
        scored: pass.map((n) => sequences[n].scored),
        purpose: typeof use === 'string' ? use : 'backward',
        temperature,
        plain_too: plainToo,
        recompute,
      });
      for (const [column, byRow] of Object.values(scores).entries()) {
        for (const n of pass) byRow[n] = columns[column].splice(0, sequences[n].scored.length);
      }
      if (typeof use === 'string') continue;
      const gradients = pass.flatMap((n) => sequences[n].scored.map((_, index) => use(n, index, scores)));
      await this.process.call('backward', { gradients });
    }
    return scores;
  }

  async statesAfter(contexts: (readonly number[])[]): Promise<Float32Array[]> {
    const states: Float32Array[] = [];
    for (const pass of this.passes(range(contexts.length), (n) => contexts[n])) {
      const found = await this.process.call('states', { rows: pass.map((n) => contexts[n]) });
      for (const [row, n] of pass.entries()) states[n] = Float32Array.from(found[row]);
    }
    return states;
  }

  private passes(indices: number[], rowOf: (index: number) => readonly number[]): number[][] {
    return passesOf(indices, rowOf, { tokens: this.limits.microBatchTokens, shares: this.facts.abilities.tree });
  }
}

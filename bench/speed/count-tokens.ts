// Loaded into `verk resume` with --import. It prints the tokens that each step could not have done without.
import { PrefixTree } from '../../learner/base/prefix-tree.js';
import { DecoderEngine } from '../../learner/model/generation/decoder-engine.js';
import { TfjsTrainer } from '../../learner/trainers/tfjs/trainer.js';

/** Distinct prefixes: those that pass through the layers, and those of them that pass through the head too. */
export type TokenCounts = Record<'sampling' | 'update', { layers: number; head: number }>;

class Counter {
  private readonly tree = new PrefixTree();
  private readonly scored = new Set<number>();

  add(tokens: readonly number[], scored: readonly number[]): void {
    const nodes = this.tree.add(tokens.slice(0, -1));
    for (const at of scored) this.scored.add(nodes[at - 1]);
  }

  get counts(): TokenCounts['update'] {
    return { layers: this.tree.size, head: this.scored.size };
  }
}

let step = { sampling: new Counter(), update: new Counter() };
const { sample } = DecoderEngine.prototype;
const { forwardBackward, optimStep } = TfjsTrainer.prototype;

DecoderEngine.prototype.sample = async function (requests, ...rest) {
  const samples = await sample.call(this, requests, ...rest);
  for (const [index, { tokens }] of samples.entries()) {
    const { context } = requests[index];
    step.sampling.add(
      [...context, ...tokens],
      tokens.map((_, at) => context.length + at),
    );
  }
  return samples;
};
TfjsTrainer.prototype.forwardBackward = function (sequences, ...rest) {
  for (const { tokens, scored } of sequences) step.update.add(tokens, scored);
  return forwardBackward.call(this, sequences, ...rest);
};
TfjsTrainer.prototype.optimStep = function (settings) {
  console.log(JSON.stringify({ sampling: step.sampling.counts, update: step.update.counts }));
  step = { sampling: new Counter(), update: new Counter() };
  return optimStep.call(this, settings);
};

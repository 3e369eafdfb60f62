import { chunks, range } from '../../shared/arrays.js';
import { VerkError } from '../../shared/errors.js';
import { sum } from '../../shared/statistics.js';
import { breathe } from '../breathe.js';
import type { Decoder } from '../model/decoder.js';
import { type LossSlope, scoreSequences } from '../model/log-probs.js';
import { packByPrefix } from '../model/prefix-tree.js';
import type { UpdateFigures } from '../run/metrics.js';
import type { AdamW } from './adamw.js';
import { type LossSettings, tokenLoss } from './loss.js';
import type { TrainingRow } from './rows.js';

export interface Models {
  policy: Decoder;
  /** The frozen starting policy. */
  reference: Decoder;
}

export interface UpdateSettings extends LossSettings {
  temperature: number;
  epochs: number;
  miniBatchProblems: number;
  microBatchTokens: number;
  recompute: boolean;
}

/** Log-probs are [row][scored token]. */
export interface MicroBatch {
  rows: TrainingRow[];
  referenceLogProbs: number[][];
  /** Empty until the first pass fills it in, if that pass comes before any update. */
  oldLogProbs: number[][];
}

/** Sums over the tokens of the passes so far. */
export class Totals {
  tokens = 0;
  loss = 0;
  kl = 0;
  entropy = 0;
  clipped = 0;
}

/**
 * Splits a mini-batch and scores it under the reference. Old log-probs are the learner's own, never the sampler's,
 * whose kernels, precision or temperature handling may differ. `beforeAnyUpdate` saves the pass that would find them.
 */
export async function prepareMiniBatch(
  { policy, reference }: Models,
  rows: TrainingRow[],
  { temperature, microBatchTokens }: UpdateSettings,
  beforeAnyUpdate: boolean,
): Promise<MicroBatch[]> {
  const microBatches: MicroBatch[] = [];
  for (const part of packByPrefix(rows, (row) => row.tokens, microBatchTokens)) {
    const score = (decoder: Decoder): number[][] => scoreSequences(decoder, part, { temperature }).logProbs;
    microBatches.push({
      rows: part,
      referenceLogProbs: score(reference),
      oldLogProbs: beforeAnyUpdate ? [] : score(policy),
    });
    await breathe();
  }
  return microBatches;
}

/** Adds the gradient of the loss's mean over all sampled tokens of the mini-batch, however that was split. */
export async function accumulateGradient(
  policy: Decoder,
  miniBatch: MicroBatch[],
  settings: UpdateSettings,
  totals: Totals,
): Promise<void> {
  const tokenCount = sum(miniBatch.flatMap(({ rows }) => rows.map((row) => row.scored.length)));
  for (const microBatch of miniBatch) {
    const { rows, referenceLogProbs, oldLogProbs } = microBatch;
    const slope: LossSlope = (row, index, logProb) => {
      const oldLogProb = oldLogProbs.length > 0 ? oldLogProbs[row][index] : logProb;
      const inputs = {
        logProb,
        oldLogProb,
        referenceLogProb: referenceLogProbs[row][index],
        advantage: rows[row].advantages[index],
      };
      const token = tokenLoss(inputs, settings);
      totals.loss += token.loss;
      totals.kl += token.kl;
      totals.clipped += Number(token.clipped);
      return token.slope / tokenCount;
    };
    const scores = scoreSequences(policy, rows, {
      temperature: settings.temperature,
      recompute: settings.recompute,
      slope,
    });
    if (oldLogProbs.length === 0) microBatch.oldLogProbs = scores.logProbs;
    totals.entropy += sum(scores.entropies.map(sum));
    await breathe();
  }
  totals.tokens += tokenCount;
}

function samplerGap(microBatches: MicroBatch[]): number | null {
  let total = 0;
  let count = 0;
  for (const { rows, oldLogProbs } of microBatches) {
    for (const [row, { samplerLogProbs = [] }] of rows.entries()) {
      total += sum(samplerLogProbs.map((logProb, index) => Math.abs(logProb - oldLogProbs[row][index])));
      count += samplerLogProbs.length;
    }
  }
  return count > 0 ? total / count : null;
}

/** One optimiser step for each mini-batch of whole groups, `epochs` times over. */
export async function update(
  models: Models,
  optimiser: AdamW,
  groups: TrainingRow[][],
  settings: UpdateSettings,
): Promise<UpdateFigures> {
  const miniBatches: MicroBatch[][] = [];
  for (const part of chunks(
    groups.filter((rows) => rows.length > 0),
    settings.miniBatchProblems,
  )) {
    miniBatches.push(await prepareMiniBatch(models, part.flat(), settings, miniBatches.length === 0));
  }
  const totals = new Totals();
  const norms: number[] = [];
  for (const miniBatch of range(settings.epochs).flatMap(() => miniBatches)) {
    await accumulateGradient(models.policy, miniBatch, settings, totals);
    if (!Number.isFinite(totals.loss)) throw new VerkError('non_finite', `the loss is ${totals.loss}`);
    norms.push(optimiser.step());
  }
  return {
    loss: totals.loss / totals.tokens,
    kl: totals.kl / totals.tokens,
    entropy: totals.entropy / totals.tokens,
    clipShare: totals.clipped / totals.tokens,
    gradientNorm: sum(norms) / norms.length,
    samplerGap: samplerGap(miniBatches.flat()),
  };
}

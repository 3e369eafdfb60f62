import { chunks, range } from '../../shared/arrays.js';
import { VerkError } from '../../shared/errors.js';
import { sum } from '../../shared/statistics.js';
import { yieldEventLoop } from '../base/yield-event-loop.js';
import type { Decoder } from '../model/decoder/decoder.js';
import { type LossSlope, type ScoreOptions, scoreSequences, type TokenScores } from '../model/decoder/log-probs.js';
import { packByPrefix } from '../base/prefix-tree.js';
import type { UpdateFigures } from '../runs/store/metrics.js';
import type { AdamW } from '../trainers/tfjs/adamw.js';
import { type LossSettings, tokenLoss } from './loss.js';
import type { TrainingRow } from './rows.js';

export interface Models {
  policy: Decoder;
  /** The frozen starting policy. */
  reference: Decoder;
}

export interface UpdateSettings extends LossSettings {
  temperature: number;
  /** Set if an engine sampled. It reports log-probs either at `temperature` or `plain`, from before it. */
  engineLogProbs?: 'tempered' | 'plain';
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
  /** The same at the temperature at which the sampler reports its own. */
  asSampler: number[][];
}

/** Sums over the tokens of the passes so far. */
export class Totals {
  tokens = 0;
  loss = 0;
  kl = 0;
  entropy = 0;
  clipped = 0;
}

const scoring = ({ temperature, engineLogProbs }: UpdateSettings): ScoreOptions => ({
  temperature,
  plainToo: engineLogProbs === 'plain' && temperature !== 1,
});

const asSampler = (scores: TokenScores): number[][] => scores.plainLogProbs ?? scores.logProbs;

/**
 * Splits a mini-batch and scores it under the reference. Old log-probs are the learner's own, never the sampler's,
 * whose kernels, precision or temperature handling may differ. `beforeAnyUpdate` saves the pass that would find them.
 */
export async function prepareMiniBatch(
  { policy, reference }: Models,
  rows: TrainingRow[],
  settings: UpdateSettings,
  beforeAnyUpdate: boolean,
): Promise<MicroBatch[]> {
  const microBatches: MicroBatch[] = [];
  for (const part of packByPrefix(rows, (row) => row.tokens, settings.microBatchTokens)) {
    const old = beforeAnyUpdate ? undefined : scoreSequences(policy, part, scoring(settings));
    microBatches.push({
      rows: part,
      referenceLogProbs: scoreSequences(reference, part, { temperature: settings.temperature }).logProbs,
      oldLogProbs: old?.logProbs ?? [],
      asSampler: old ? asSampler(old) : [],
    });
    await yieldEventLoop();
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
    const isFirst = oldLogProbs.length === 0;
    const slope: LossSlope = (row, index, scores) => {
      const logProb = scores.logProbs[row][index];
      const oldLogProb = isFirst ? logProb : oldLogProbs[row][index];
      const sampled = settings.engineLogProbs && rows[row].samplerLogProbs;
      const inputs = {
        logProb,
        oldLogProb,
        referenceLogProb: referenceLogProbs[row][index],
        advantage: rows[row].advantages[index],
        engineGap: sampled && (isFirst ? asSampler(scores) : microBatch.asSampler)[row][index] - sampled[index],
      };
      const token = tokenLoss(inputs, settings);
      totals.loss += token.loss;
      totals.kl += token.kl;
      totals.clipped += Number(token.clipped);
      return token.slope / tokenCount;
    };
    const scores = scoreSequences(policy, rows, {
      ...scoring(settings),
      recompute: settings.recompute,
      slope,
    });
    if (isFirst) Object.assign(microBatch, { oldLogProbs: scores.logProbs, asSampler: asSampler(scores) });
    totals.entropy += sum(scores.entropies.map(sum));
    await yieldEventLoop();
  }
  totals.tokens += tokenCount;
}

function samplerGap(microBatches: MicroBatch[]): number | null {
  let total = 0;
  let count = 0;
  for (const { rows, asSampler } of microBatches) {
    for (const [row, { samplerLogProbs = [] }] of rows.entries()) {
      total += sum(samplerLogProbs.map((logProb, index) => Math.abs(logProb - asSampler[row][index])));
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

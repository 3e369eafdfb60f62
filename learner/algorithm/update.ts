import { chunks, range } from '../../shared/arrays.js';
import { VerkError } from '../../shared/errors.js';
import { sum } from '../../shared/statistics.js';
import { packByPrefix } from '../base/prefix-tree.js';
import type { LossGradient, Scoring, TokenScores } from '../model/scores.js';
import type { UpdateFigures } from '../runs/store/metrics.js';
import type { AdamWSettings, Trainer } from '../trainers/trainer.js';
import { type LossSettings, tokenLoss } from './loss.js';
import type { TrainingRow } from './rows.js';

export interface UpdateSettings extends LossSettings, AdamWSettings {
  temperature: number;
  epochs: number;
  miniBatchProblems: number;
  microBatchTokens: number;
  recompute: boolean;
  /** Awaited before the weights change. */
  beforeOptimStep?(place: 'last' | 'earlier'): Promise<void>;
}

/** Log-probs are [row][scored token]. */
export interface MicroBatch {
  rows: TrainingRow[];
  referenceLogProbs: number[][];
  /** Empty until the first pass fills it in, if that pass comes before any update. */
  oldLogProbs: number[][];
  /** The old log-probs at the temperature at which the sampler reports its own. */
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

const scoring = ({ engineLogProbs }: Trainer, { temperature }: UpdateSettings): Scoring => ({
  temperature,
  plainToo: engineLogProbs === 'plain' && temperature !== 1,
});

const asSampler = (scores: TokenScores): number[][] => scores.plainLogProbs ?? scores.logProbs;

/**
 * Splits a mini-batch and scores it under the reference. Old log-probs are the learner's own, never the sampler's,
 * whose kernels, precision or temperature handling may differ. The first mini-batch's own pass finds them.
 */
export async function prepareMiniBatch(
  trainer: Trainer,
  rows: TrainingRow[],
  settings: UpdateSettings,
  place: 'first' | 'later',
): Promise<MicroBatch[]> {
  const microBatches: MicroBatch[] = [];
  for (const part of packByPrefix(rows, (row) => row.tokens, settings.microBatchTokens)) {
    const old = place === 'first' ? undefined : await trainer.logProbs(part, 'policy', scoring(trainer, settings));
    const reference = await trainer.logProbs(part, 'reference', { temperature: settings.temperature });
    microBatches.push({
      rows: part,
      referenceLogProbs: reference.logProbs,
      oldLogProbs: old?.logProbs ?? [],
      asSampler: old ? asSampler(old) : [],
    });
  }
  return microBatches;
}

/** Adds the gradient of the loss's mean over all sampled tokens of the mini-batch, however that was split. */
export async function accumulateGradient(
  trainer: Trainer,
  miniBatch: MicroBatch[],
  settings: UpdateSettings,
  totals: Totals,
): Promise<void> {
  const tokenCount = sum(miniBatch.flatMap(({ rows }) => rows.map((row) => row.scored.length)));
  for (const microBatch of miniBatch) {
    const { rows, referenceLogProbs, oldLogProbs } = microBatch;
    const isFirst = oldLogProbs.length === 0;
    const gradient: LossGradient = (row, index, scores) => {
      const logProb = scores.logProbs[row][index];
      const oldLogProb = isFirst ? logProb : oldLogProbs[row][index];
      const sampled = trainer.engineLogProbs && rows[row].samplerLogProbs;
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
      return token.gradient / tokenCount;
    };
    const scores = await trainer.forwardBackward(
      rows,
      { ...scoring(trainer, settings), recompute: settings.recompute },
      gradient,
    );
    if (isFirst) Object.assign(microBatch, { oldLogProbs: scores.logProbs, asSampler: asSampler(scores) });
    totals.entropy += sum(scores.entropies.map(sum));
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
  trainer: Trainer,
  groups: TrainingRow[][],
  settings: UpdateSettings,
): Promise<UpdateFigures> {
  const miniBatches: MicroBatch[][] = [];
  const trained = groups.filter((rows) => rows.length > 0);
  for (const part of chunks(trained, settings.miniBatchProblems)) {
    miniBatches.push(
      await prepareMiniBatch(trainer, part.flat(), settings, miniBatches.length === 0 ? 'first' : 'later'),
    );
  }
  const totals = new Totals();
  const norms: (number | null)[] = [];
  const passes = range(settings.epochs).flatMap(() => miniBatches);
  for (const [index, miniBatch] of passes.entries()) {
    await accumulateGradient(trainer, miniBatch, settings, totals);
    if (!Number.isFinite(totals.loss)) throw new VerkError('non_finite', `the loss is ${totals.loss}`);
    await trainer.finishBackward?.();
    await settings.beforeOptimStep?.(index === passes.length - 1 ? 'last' : 'earlier');
    norms.push(await trainer.optimStep(settings));
  }
  return {
    loss: totals.loss / totals.tokens,
    kl: totals.kl / totals.tokens,
    entropy: totals.entropy / totals.tokens,
    clipShare: totals.clipped / totals.tokens,
    gradientNorm: norms.includes(null) ? null : sum(norms as number[]) / norms.length,
    samplerGap: samplerGap(miniBatches.flat()),
  };
}

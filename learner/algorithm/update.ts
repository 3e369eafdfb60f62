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
  /**
   * Without a KL term, the reference and the attempts that have no advantage serve only the metrics. `measure` scores them
   * without a backward pass, and `skip` leaves them out. Default: they are trained like the rest.
   */
  unneeded?: 'measure' | 'skip';
  /** Awaited before the weights change. */
  beforeOptimStep?(place: 'last' | 'earlier'): Promise<void>;
}

/** Log-probs are [row][scored token]. */
export interface MicroBatch {
  rows: TrainingRow[];
  /** Absent if the KL is neither in the loss nor measured. */
  referenceLogProbs?: number[][];
  /** Set if these rows add nothing to the gradient. They still count in its denominator. */
  idle?: { entropy: number; kl: number };
  /** Empty until the first pass fills it in, if that pass comes before any update. */
  oldLogProbs: number[][];
  /** The old log-probs at the temperature at which the sampler reports its own. */
  asSampler: number[][];
}

/** Sums over the tokens of the passes so far. One that lacks some of the tokens is NaN. */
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

/** The row with only some of its tokens scored, and without what follows the last of them. It is left out if none is. */
function scoredWhere(row: TrainingRow, keeps: (advantage: number) => boolean): TrainingRow[] {
  const kept = (values: number[]): number[] => values.filter((_, index) => keeps(row.advantages[index]));
  const scored = kept(row.scored);
  if (scored.length === 0) return [];
  const tokens = row.tokens.slice(0, scored[scored.length - 1] + 1);
  const samplerLogProbs = row.samplerLogProbs && kept(row.samplerLogProbs);
  return [{ tokens, scored, advantages: kept(row.advantages), samplerLogProbs }];
}

/** The attempts that need a backward pass, and the others. One row always gets it, since an optimiser step needs a gradient. */
function byNeed(rows: TrainingRow[], { unneeded, klCoefficient }: UpdateSettings): [TrainingRow[], TrainingRow[]] {
  if (!unneeded || klCoefficient > 0) return [rows, []];
  const moving = rows.flatMap((row) => scoredWhere(row, (advantage) => advantage !== 0));
  if (moving.length === 0) return [rows.slice(0, 1), rows.slice(1)];
  return [moving, rows.flatMap((row) => scoredWhere(row, (advantage) => advantage === 0))];
}

/** Rows without a backward pass, with the sums of their metrics before the update. Unmeasured, those are NaN. */
async function idleBatches(trainer: Trainer, rows: TrainingRow[], settings: UpdateSettings): Promise<MicroBatch[]> {
  const batches: MicroBatch[] = [];
  for (const part of packByPrefix(rows, (row) => row.tokens, settings.microBatchTokens)) {
    const batch = { rows: part, oldLogProbs: [], asSampler: [], idle: { entropy: NaN, kl: NaN } };
    batches.push(batch);
    if (settings.unneeded === 'skip') continue;
    const { temperature } = settings;
    const { logProbs, entropies } = await trainer.logProbs(part, 'policy', { temperature });
    const reference = (await trainer.logProbs(part, 'reference', { temperature })).logProbs.flat();
    const klOf = (logProb: number, at: number): number =>
      tokenLoss({ logProb, oldLogProb: logProb, referenceLogProb: reference[at], advantage: 0 }, settings).kl;
    batch.idle = { entropy: sum(entropies.map(sum)), kl: sum(logProbs.flat().map(klOf)) };
  }
  return batches;
}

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
  const [trained, idle] = byNeed(rows, settings);
  const needsReference = settings.klCoefficient > 0 || settings.unneeded !== 'skip';
  for (const part of packByPrefix(trained, (row) => row.tokens, settings.microBatchTokens)) {
    const old = place === 'first' ? undefined : await trainer.logProbs(part, 'policy', scoring(trainer, settings));
    const reference = needsReference
      ? await trainer.logProbs(part, 'reference', { temperature: settings.temperature })
      : undefined;
    microBatches.push({
      rows: part,
      referenceLogProbs: reference?.logProbs,
      oldLogProbs: old?.logProbs ?? [],
      asSampler: old ? asSampler(old) : [],
    });
  }
  return [...microBatches, ...(await idleBatches(trainer, idle, settings))];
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
    const { rows, referenceLogProbs, oldLogProbs, idle } = microBatch;
    if (idle) {
      totals.entropy += idle.entropy;
      totals.kl += idle.kl;
      continue;
    }
    const isFirst = oldLogProbs.length === 0;
    const gradient: LossGradient = (row, index, scores) => {
      const logProb = scores.logProbs[row][index];
      const oldLogProb = isFirst ? logProb : oldLogProbs[row][index];
      const sampled = trainer.engineLogProbs && rows[row].samplerLogProbs;
      const inputs = {
        logProb,
        oldLogProb,
        referenceLogProb: referenceLogProbs?.[row][index] ?? logProb,
        advantage: rows[row].advantages[index],
        engineGap: sampled && (isFirst ? asSampler(scores) : microBatch.asSampler)[row][index] - sampled[index],
      };
      const token = tokenLoss(inputs, settings);
      totals.loss += token.loss;
      totals.kl += referenceLogProbs ? token.kl : NaN;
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
  for (const { rows, asSampler } of microBatches.filter(({ idle }) => !idle)) {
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
  const meanOf = (total: number): number | null => (Number.isNaN(total) ? null : total / totals.tokens);
  return {
    loss: totals.loss / totals.tokens,
    kl: meanOf(totals.kl),
    entropy: meanOf(totals.entropy),
    clipShare: totals.clipped / totals.tokens,
    gradientNorm: norms.includes(null) ? null : sum(norms as number[]) / norms.length,
    samplerGap: samplerGap(miniBatches.flat()),
  };
}

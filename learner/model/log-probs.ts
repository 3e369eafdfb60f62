import * as tf from '@tensorflow/tfjs-core';
import { chunks } from '../../shared/arrays.js';
import type { Decoder } from './decoder.js';
import { project } from './layers.js';
import { PrefixTree } from './prefix-tree.js';
import { gatherRows, type Matrix, scatterRows, valuesOf } from './tensors.js';

/** Logits alive at once. A whole batch of a large vocabulary would not fit in memory, nor in one kernel call. */
export const LOGIT_CHUNK = 2 ** 24;

export interface ScoredSequence {
  tokens: readonly number[];
  /** The indices in `tokens` whose log-probs are wanted. The other tokens are attended to, but carry no loss. */
  scored: readonly number[];
}

/** For each sequence, a value for each of its scored tokens. */
export interface TokenScores {
  logProbs: number[][];
  entropies: number[][];
}

/** d loss / d log-prob, for the `index`-th scored token of a sequence. */
export type LossSlope = (sequence: number, index: number, logProb: number) => number;

export interface ScoreOptions {
  /** Log-probs are those of softmax(logits / temperature), never cut by top-k or top-p. */
  temperature: number;
  /** If given, the loss's gradient is added to the trainable parameters. */
  slope?: LossSlope;
  recompute?: boolean;
  logitChunk?: number;
}

interface Target {
  sequence: number;
  index: number;
  token: number;
}

/** Scores the targets of each row of `hidden`. Gives the gradient of `hidden` if there is a loss. */
function scoreChunk(
  decoder: Decoder,
  hidden: Matrix,
  targets: Target[][],
  { temperature, slope }: ScoreOptions,
  scores: TokenScores,
): Matrix | undefined {
  const head = project(tf.div(hidden, temperature), decoder.head);
  const shifted = tf.sub(head.output, tf.max(head.output, 1, true)); // [rows, vocabulary]
  const odds = tf.exp(shifted);
  const totals = valuesOf(tf.sum(odds, 1));
  const weightedLogits = valuesOf(tf.tidy(() => tf.sum(tf.mul(odds, shifted), 1)));
  const cells = targets.flatMap((ofRow, row) => ofRow.map(({ token }) => row * decoder.config.vocabularySize + token));
  const picked = valuesOf(gatherRows(tf.reshape(shifted, [shifted.size, 1]), cells));

  const cellSlopes = new Float32Array(cells.length);
  const oddsSlopes = new Float32Array(targets.length);
  let cell = 0;
  for (const [row, ofRow] of targets.entries()) {
    const logTotal = Math.log(totals[row]);
    let rowSlope = 0;
    for (const { sequence, index } of ofRow) {
      const logProb = picked[cell] - logTotal;
      scores.logProbs[sequence][index] = logProb;
      scores.entropies[sequence][index] = logTotal - weightedLogits[row] / totals[row];
      rowSlope += cellSlopes[cell++] = slope?.(sequence, index, logProb) ?? 0;
    }
    oddsSlopes[row] = rowSlope / totals[row];
  }
  if (!slope) return undefined;

  // d log p(token) / d logits = onehot(token) - softmax
  const oneHots = tf.reshape(scatterRows(tf.tensor2d(cellSlopes, [cells.length, 1]), cells, odds.size), odds.shape);
  const dLogits = tf.sub<Matrix>(oneHots, tf.mul(odds, tf.tensor2d(oddsSlopes, [targets.length, 1])));
  return tf.div(head.backward(dLogits), temperature) as Matrix;
}

/** Teacher-forced log-probs of one micro-batch, with the backward pass of a per-token loss if one is given. */
export function scoreSequences(
  decoder: Decoder,
  sequences: readonly ScoredSequence[],
  options: ScoreOptions,
): TokenScores {
  const tree = new PrefixTree();
  const targetsAt = new Map<number, Target[]>();
  for (const [sequence, { tokens, scored }] of sequences.entries()) {
    const nodes = tree.add(tokens.slice(0, scored.at(-1) ?? 0));
    for (const [index, at] of scored.entries()) {
      if (!(at >= 1 && at <= nodes.length)) throw new Error(`scored index ${at} is out of order or has no context`);
      const targets = targetsAt.get(nodes[at - 1]) ?? [];
      targets.push({ sequence, index, token: tokens[at] });
      targetsAt.set(nodes[at - 1], targets);
    }
  }
  const blank = (): number[][] => sequences.map(({ scored }) => scored.map(() => NaN));
  const scores = { logProbs: blank(), entropies: blank() };
  if (targetsAt.size === 0) return scores;

  tf.tidy(() => {
    const attend = decoder.attention.overTree(decoder.config, tree);
    const traced = options.slope && decoder.trace(tree.tokens, attend, options.recompute ?? false);
    const hidden = traced?.output ?? decoder.forward(tree.tokens, attend);
    const chunkRows = Math.max(1, Math.floor((options.logitChunk ?? LOGIT_CHUNK) / decoder.config.vocabularySize));
    const dChunks = chunks([...targetsAt], chunkRows).map((chunk) =>
      tf.tidy(() => {
        const rows = gatherRows(
          hidden,
          chunk.map(([node]) => node),
        );
        return scoreChunk(
          decoder,
          rows,
          chunk.map(([, targets]) => targets),
          options,
          scores,
        );
      }),
    );
    traced?.backward(scatterRows(tf.concat(dChunks as Matrix[]), [...targetsAt.keys()], tree.size));
  });
  return scores;
}

import * as tf from '@tensorflow/tfjs-core';
import { chunks, range } from '../../../shared/arrays.js';
import { PrefixTree } from '../../base/prefix-tree.js';
import type { LossGradient, ScoredSequence, Scoring, TokenScores } from '../scores.js';
import type { Decoder } from './decoder.js';
import { type Pass, stagedPass } from './graph/stage.js';
import { project } from './layers.js';
import { concat, div, exp, gather, max, mul, reshape, scatter, sub, sum, tidy, type Value } from './ops.js';
import type { Parameter } from './parameter.js';
import { activeDevice, type Device, indices, type Matrix, scatterRows, valuesOf } from './tensors.js';

/** Logits alive at once. A whole batch of a large vocabulary would not fit in memory, nor in one kernel call. */
export const logitChunk = (device: Device): number => 2 ** { gpu: 26, wasm: 24, cpu: 23 }[device];

export interface ScoreOptions extends Scoring {
  /** If given, the loss's gradient is added to the trainable parameters. */
  gradient?: LossGradient;
  logitChunk?: number;
}

interface Target {
  sequence: number;
  index: number;
  token: number;
}

/** The head over some rows of `hidden`. `cells` index the flattened logits, of which there are `logitCount`. */
function headPass(head: Parameter, { temperature, plainToo }: ScoreOptions, inputs: Value[]): Pass {
  const [hidden, rows, cells, logitCount] = inputs;
  const logits = project(div(gather(hidden, rows), temperature), head);
  const shifted = sub(logits.output, max(logits.output, 1, { keepAxis: true })); // [rows, vocabulary]
  const odds = exp(shifted);
  const sums = [
    reshape(gather(reshape(shifted, [-1, 1]), cells), [-1]),
    sum(odds, 1),
    tidy(() => sum(mul(odds, shifted), 1)),
    ...(plainToo ? [tidy(() => sum(exp(mul(shifted, temperature)), 1))] : []),
  ];
  return {
    outputs: [concat(sums)],
    backward(cellGradients, oddsGradients) {
      // d log p(token) / d logits = onehot(token) - softmax
      const oneHots = reshape(scatter(cellGradients, cells, logitCount), [-1, head.value.shape[0]]);
      return [div(logits.backward(sub(oneHots, mul(odds, oddsGradients))), temperature)];
    },
  };
}

/** Scores the targets of some nodes. Gives the gradient of their hidden states if there is a loss. */
function scoreChunk(
  { head, config }: Decoder,
  hidden: Value,
  chunk: [node: number, targets: Target[]][],
  options: ScoreOptions,
  scores: TokenScores,
): Matrix | undefined {
  const { temperature, gradient, plainToo } = options;
  const { vocabularySize } = config;
  const cells = chunk.flatMap(([, ofRow], row) => ofRow.map(({ token }) => row * vocabularySize + token));
  const pass = stagedPass(
    {
      key: `head ${[head.value.shape, temperature, plainToo]}`,
      parameters: [head],
      rows: chunk.length,
      gradients: gradient && 2,
    },
    [hidden, indices(chunk.map(([node]) => node)), indices(cells), tf.scalar(chunk.length * vocabularySize, 'int32')],
    (...inputs) => headPass(head, options, inputs),
  );
  const picked = valuesOf(pass.outputs[0] as tf.Tensor);
  const [totals, weightedLogits, plainTotals] = range(3).map((part) =>
    picked.subarray(cells.length + part * chunk.length),
  );

  const cellGradients = new Float32Array(cells.length);
  const oddsGradients = new Float32Array(chunk.length);
  let cell = 0;
  for (const [row, [, ofRow]] of chunk.entries()) {
    const logTotal = Math.log(totals[row]);
    let rowGradient = 0;
    for (const { sequence, index } of ofRow) {
      scores.logProbs[sequence][index] = picked[cell] - logTotal;
      scores.entropies[sequence][index] = logTotal - weightedLogits[row] / totals[row];
      if (scores.plainLogProbs) {
        scores.plainLogProbs[sequence][index] = picked[cell] * temperature - Math.log(plainTotals[row]);
      }
      const cellGradient = gradient?.(sequence, index, scores) ?? 0;
      cellGradients[cell++] = cellGradient;
      rowGradient += cellGradient;
    }
    oddsGradients[row] = rowGradient / totals[row];
  }
  if (!gradient) return undefined;
  return pass.backward(
    tf.tensor2d(cellGradients, [cells.length, 1]),
    tf.tensor2d(oddsGradients, [chunk.length, 1]),
  )[0] as Matrix;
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
  const scores = { logProbs: blank(), entropies: blank(), ...(options.plainToo && { plainLogProbs: blank() }) };
  if (targetsAt.size === 0) return scores;

  tf.tidy(() => {
    const traced = options.gradient && decoder.trace(tree, options.recompute ?? false);
    const hidden = traced?.output ?? decoder.hiddenStates(tree);
    const chunkRows = Math.floor((options.logitChunk ?? logitChunk(activeDevice())) / decoder.config.vocabularySize);
    const dChunks = chunks([...targetsAt], Math.max(1, chunkRows)).map((chunk) =>
      tf.tidy(() => scoreChunk(decoder, hidden, chunk, options, scores)),
    );
    traced?.backward(scatterRows(tf.concat(dChunks as Matrix[]), [...targetsAt.keys()], tree.size));
  });
  return scores;
}

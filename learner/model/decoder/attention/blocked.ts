// Attention over a tree as masked products, a round of blocks at a time. The backward pass computes each round's weights
// again, so memory is linear in the number of nodes.
import * as tf from '@tensorflow/tfjs-core';
import { range } from '../../../../shared/arrays.js';
import type { PrefixTree } from '../../../base/prefix-tree.js';
import type { DecoderConfig } from '../config.js';
import type { Symbolic } from '../graph/graph.js';
import { after, cast, concat, gather, minimum, product, scatter, softmax, transpose, unstack } from '../graph/nodes.js';
import { hasOneDnn } from '../graph/one-dnn.js';
import { type Pass, stagedPass } from '../graph/stage.js';
import { add, mul, reshape, sub, sum, type Traced } from '../ops.js';
import type { Precision } from '../precision.js';
import { activeDevice } from '../tensors.js';
import type { Qkv } from './attention.js';
import { type BlockLimits, blockLimits, planBlocks } from './block-plan.js';
import { angles, Rotation } from './rotation.js';

/** What to add to a score: 0 where `margin`, a whole number, is not negative, and else enough to hide it. */
export const maskOf = (margin: Symbolic): Symbolic => mul(minimum(margin, 0), 1e30);

/** From x, [nodes, kvHeads, group, size], gathers the nodes [blocks, count] as [blocks, kvHeads, group, count, size]. */
const inBlocks = (x: Symbolic, nodes: Symbolic): Symbolic => transpose(gather(x, nodes), [0, 2, 3, 1, 4]);
const outOfBlocks = (x: Symbolic): Symbolic => transpose(x, [0, 3, 1, 2, 4]);

interface Round {
  /** The nodes of each block, and those that it attends to. */
  queries: Symbolic;
  keys: Symbolic;
  blocks: Qkv<Symbolic>;
  weights: Symbolic;
}

function define(config: DecoderConfig, dtype: Precision, inputs: Symbolic[], past: Symbolic[]): Pass<Symbolic> {
  const [plainQ, plainK, plainV, cos, sin, first, last, nodeCount, allQueries, ...allKeys] = inputs;
  const { heads, kvHeads, headSize } = config;
  // The query heads that share a key head are a group, over which its keys are broadcast.
  const [queryShape, keyShape] = [heads / kvHeads, 1].map((group) => [-1, kvHeads, group, headSize]);
  const kernel = { dtype, oneDnn: headSize >= 32 && hasOneDnn({ narrow: dtype === 'bfloat16' }) };
  const rotation = Rotation.of(config, cos, sin);
  const q = cast(reshape(rotation.q.forward(plainQ), queryShape), dtype);
  const [k, v] = [rotation.k.forward(plainK), plainV].map((latest, index) => {
    const own = cast(reshape(latest, keyShape), dtype);
    return past.length > 0 ? concat([own, reshape(past[index], keyShape)], 0) : own;
  });
  const queriesOf = unstack(allQueries, allKeys.length);

  const startRound = (round: number, waitFor: Symbolic[]): Round => {
    const [queries, keys] = [queriesOf[round], allKeys[round]].map((nodes) => after(nodes, ...waitFor));
    const place = inBlocks(first, queries); // [blocks, 1, 1, count, 1]
    const [from, to] = [first, last].map((bound) => transpose(gather(bound, keys), [0, 2, 3, 4, 1]));
    const blocks = { q: inBlocks(q, queries), k: inBlocks(k, keys), v: inBlocks(v, keys) };
    const scores = product(blocks.q, blocks.k, { flipB: true, ...kernel }); // [blocks, kvHeads, group, count, keys]
    const weights = softmax(add(scores, maskOf(minimum(sub(place, from), sub(to, place)))));
    return { queries, keys, blocks, weights };
  };

  const parts: Symbolic[] = [];
  for (const round of allKeys.keys()) {
    const { blocks, weights } = startRound(round, parts.slice(-1));
    parts.push(outOfBlocks(product(weights, blocks.v, kernel)));
  }
  const output = reshape(concat(parts, 0), [-1, heads * headSize]);

  const backward = (dOutput: Symbolic): Symbolic[] => {
    const meanDWeight = sum(reshape(mul(dOutput, output), queryShape), 3, { keepAxis: true });
    const dMixed = cast(reshape(dOutput, queryShape), dtype);
    const dq: Symbolic[] = [];
    let dKeysAndValues: Symbolic[] = [];
    for (const round of allKeys.keys()) {
      const { queries, keys, blocks, weights } = startRound(round, [meanDWeight, ...dq.slice(-1), ...dKeysAndValues]);
      const dBlocks = inBlocks(dMixed, queries);
      const dWeights = product(dBlocks, blocks.v, { flipB: true, ...kernel });
      const dScores = cast(mul(sub(dWeights, inBlocks(meanDWeight, queries)), weights), dtype);
      dq.push(outOfBlocks(product(dScores, blocks.k, kernel)));
      dKeysAndValues = [
        product(dScores, blocks.q, { flipA: true, ...kernel }),
        product(weights, dBlocks, { flipA: true, ...kernel }),
      ].map((term, index) => {
        const ofNodes = scatter(outOfBlocks(sum(term, 2, { keepAxis: true })), keys, nodeCount);
        return round === 0 ? ofNodes : add(ofNodes, dKeysAndValues[index]);
      });
    }
    const [dk, dv] = dKeysAndValues;
    return [rotation.q.backward(concat(dq, 0)), rotation.k.backward(dk), reshape(dv, [-1, kvHeads * headSize])];
  };
  return { outputs: [output, k, v], backward };
}

/**
 * Serves the layers of one pass, inside one `tf.tidy`. It adds unattached nodes to the tree. The first `past` nodes are
 * not run: `attend` is given their keys and values, and then has no backward pass.
 */
export class BlockedTree {
  private readonly layout: tf.Tensor[];
  private readonly key: string;

  constructor(
    private readonly config: DecoderConfig,
    private readonly precision: Precision,
    private readonly tree: PrefixTree,
    limits: BlockLimits = blockLimits(activeDevice()),
    private readonly past = 0,
  ) {
    const { blocksPerRound, blockNodes, keys, first, last } = planBlocks(tree, config.heads, limits, past);
    const byRow = (bound: Float32Array): Float32Array => bound.map((_, row) => bound[(row + past) % tree.size]);
    const rowsOf = (nodes: Int32Array): Int32Array => nodes.map((node) => this.rowOf(node));
    this.layout = [
      ...angles(config, tree.positions.slice(past)),
      ...[first, last].map((bound) => tf.tensor(byRow(bound), [tree.size, 1, 1, 1])),
      tf.scalar(tree.size, 'int32'),
      tf.tensor(Int32Array.from(range(tree.size - past)), [keys.length, blocksPerRound, blockNodes]),
      ...keys.map((ofRound) => tf.tensor(rowsOf(ofRound), [blocksPerRound, ofRound.length / blocksPerRound])),
    ];
    this.key = `attend ${[config.heads, config.kvHeads, config.headSize, precision, past > 0]}`;
  }

  /** A node's row in `cached`, where the past comes after the nodes that are run. */
  rowOf(node: number): number {
    return node >= this.past ? node - this.past : node + this.tree.size - this.past;
  }

  /** `cached` are the keys, after RoPE, and the values: each [nodes, kvHeads, 1, headSize]. So is `past`. */
  attend({ q, k, v }: Qkv, past: tf.Tensor[] = []): Traced<Qkv> & { cached: tf.Tensor[] } {
    const { outputs, backward } = stagedPass<Symbolic>(
      { key: this.key, gradients: past.length > 0 ? 0 : 1 },
      [...past, q, k, v, ...this.layout],
      (...inputs) => define(this.config, this.precision, inputs.slice(past.length), inputs.slice(0, past.length)),
    );
    return {
      output: outputs[0],
      cached: outputs.slice(1) as tf.Tensor[],
      backward(dOutput) {
        const [q, k, v] = backward(dOutput);
        return { q, k, v };
      },
    };
  }
}

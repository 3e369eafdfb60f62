// Tensor attention works on [kvHeads, tokens x group, headSize], where group = heads / kvHeads for queries and 1 for
// keys and values. The query heads that share a key head are then rows of one matrix, and no key is ever repeated.
import * as tf from '@tensorflow/tfjs-core';
import type { DecoderConfig } from '../config.js';
import type { PrefixTree } from '../prefix-tree.js';
import type { Matrix } from '../tensors.js';
import type { Qkv } from './attention.js';
import { ropeTable } from './rope.js';

export type Heads = tf.Tensor3D;

export interface HeadQkv {
  q: Heads;
  k: Heads;
  v: Heads;
}

const MASKED = -1e30;

/** 0 where each of `nodes` may attend among the tree's first `columns` nodes: [nodes x group, columns]. */
export function ancestorMask(
  config: DecoderConfig,
  tree: PrefixTree,
  nodes: readonly number[],
  columns: number,
): Matrix {
  const group = config.heads / config.kvHeads;
  const mask = new Float32Array(nodes.length * group * columns).fill(MASKED);
  for (let row = 0; row < nodes.length * group; row++) {
    for (let at = nodes[Math.floor(row / group)]; at >= 0; at = tree.parents[at]) mask[row * columns + at] = 0;
  }
  return tf.tensor2d(mask, [nodes.length * group, columns]);
}

/** Moves one pass's tokens in and out of the attention layout, applying RoPE and the 1 / sqrt(headSize) on the way. */
export class HeadLayout {
  /** [tokens, 1, headSize]; `sin` is negative in its first half. */
  private readonly cos: tf.Tensor;
  private readonly sin: tf.Tensor;
  private readonly queryCos: tf.Tensor;
  private readonly querySin: tf.Tensor;
  private readonly tokens: number;

  constructor(
    private readonly config: DecoderConfig,
    positions: readonly number[],
  ) {
    const { headSize } = config;
    const pairs = headSize / 2;
    const table = ropeTable(config, positions);
    const spread = (source: Float32Array, firstHalf: number, scale: number): tf.Tensor => {
      const values = new Float32Array(positions.length * headSize).map((_, at) => {
        const value = source[positions[Math.floor(at / headSize)] * pairs + (at % pairs)] * scale;
        return at % headSize < pairs ? firstHalf * value : value;
      });
      return tf.tensor(values, [positions.length, 1, headSize]);
    };
    this.tokens = positions.length;
    this.cos = spread(table.cos, 1, 1);
    this.sin = spread(table.sin, -1, 1);
    this.queryCos = spread(table.cos, 1, headSize ** -0.5);
    this.querySin = spread(table.sin, -1, headSize ** -0.5);
  }

  enter({ q, k, v }: Qkv): HeadQkv {
    return {
      q: this.split(this.rotate(q, this.queryCos, this.querySin, tf.add)),
      k: this.split(this.rotate(k, this.cos, this.sin, tf.add)),
      v: this.split(v),
    };
  }

  /** The gradient of `enter`. */
  enterBackward({ q, k, v }: HeadQkv): Qkv {
    return {
      q: this.rotate(this.merge(q), this.queryCos, this.querySin, tf.sub),
      k: this.rotate(this.merge(k), this.cos, this.sin, tf.sub),
      v: this.merge(v),
    };
  }

  /** [tokens, heads x headSize] -> [kvHeads, tokens x group, headSize] */
  split(x: Matrix): Heads {
    const { kvHeads, headSize } = this.config;
    return tf.reshape(tf.transpose(tf.reshape(x, [this.tokens, kvHeads, -1]), [1, 0, 2]), [kvHeads, -1, headSize]);
  }

  merge(x: tf.Tensor): Matrix {
    return tf.reshape(tf.transpose(tf.reshape(x, [this.config.kvHeads, this.tokens, -1]), [1, 0, 2]), [
      this.tokens,
      -1,
    ]);
  }

  private rotate(x: Matrix, cos: tf.Tensor, sin: tf.Tensor, combine: typeof tf.add): Matrix {
    const byHead = [this.tokens, -1, this.config.headSize];
    const halvesSwapped = tf.reshape(tf.reverse(tf.reshape(x, [-1, 2, this.config.headSize / 2]), 1), byHead);
    return tf.reshape(combine(tf.mul(tf.reshape(x, byHead), cos), tf.mul(halvesSwapped, sin)), x.shape);
  }
}

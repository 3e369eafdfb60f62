import * as tf from '@tensorflow/tfjs-core';
import { range } from '../../../shared/arrays.js';
import type { DecoderConfig } from '../config.js';
import type { PrefixTree } from '../prefix-tree.js';
import type { Attend, AttentionKernels } from './attention.js';
import { TensorCache } from './tensor-cache.js';
import { ancestorMask, HeadLayout } from './tensor-layout.js';

function overTree(config: DecoderConfig, tree: PrefixTree): Attend {
  const layout = new HeadLayout(config, tree.positions);
  const mask = ancestorMask(config, tree, range(tree.size), tree.size);
  return (_layer, qkv) => {
    const { q, k, v } = layout.enter(qkv);
    const weights = tf.tidy(() => tf.softmax(tf.add(tf.matMul(q, k, false, true), mask))); // [kvHeads, nodes x group, nodes]
    const mixed = tf.matMul(weights, v);
    return {
      output: layout.merge(mixed),
      backward(dOutput) {
        const dMixed = layout.split(dOutput);
        const meanDWeight = tf.sum(tf.mul(dMixed, mixed), 2, true);
        const dScores = tf.tidy(() => tf.mul(weights, tf.sub(tf.matMul(dMixed, v, false, true), meanDWeight)));
        return layout.enterBackward({
          q: tf.matMul(dScores, k),
          k: tf.matMul(dScores, q, true),
          v: tf.matMul(weights, dMixed, true),
        });
      },
    };
  };
}

/** Attention as matrix products under an ancestor mask. Its cost is quadratic in the size of a tree. */
export const tensorKernels: AttentionKernels = { overTree, newCache: (config, tree) => new TensorCache(config, tree) };

import * as tf from '@tensorflow/tfjs-core';
import { range } from '../../../shared/arrays.js';
import type { DecoderConfig } from '../config.js';
import type { PrefixTree } from '../prefix-tree.js';
import { type Attend, forwardOnly, type KvCache } from './attention.js';
import { ancestorMask, HeadLayout } from './tensor-layout.js';

type KeysAndValues = [keys: tf.Tensor, values: tf.Tensor];

/** Replaces a layer's entry in `store` with what `update` makes of its keys (0) and of its values (1). */
function replace(store: KeysAndValues[], layer: number, update: (index: 0 | 1) => tf.Tensor): KeysAndValues {
  const next: KeysAndValues = [tf.keep(update(0)), tf.keep(update(1))];
  tf.dispose(store[layer] ?? []);
  return (store[layer] = next);
}

/** Contexts are stored once and shared by their branches; only sampled tokens are stored for each branch. */
export class TensorCache implements KvCache {
  /** For each layer, [kvHeads, context nodes, headSize]. */
  private readonly shared: KeysAndValues[] = [];
  /** For each layer, [kvHeads, branches, sampled tokens, headSize]. */
  private readonly own: KeysAndValues[] = [];
  /** The context node that each branch grew from. */
  private origins?: readonly number[];
  private sampled = 0;

  constructor(
    private readonly config: DecoderConfig,
    private readonly tree: PrefixTree,
  ) {}

  prefill(from: number, to: number): Attend {
    const { config, tree, shared } = this;
    const layout = new HeadLayout(config, tree.positions.slice(from, to));
    const mask = ancestorMask(config, tree, range(to).slice(from), to);
    return (layer, qkv) => {
      const { q, k, v } = layout.enter(qkv);
      const [keys, values] = replace(shared, layer, (i) =>
        from > 0 ? tf.concat([shared[layer][i], [k, v][i]], 1) : [k, v][i],
      );
      const weights = tf.softmax(tf.add(tf.matMul(q, keys, false, true), mask));
      return forwardOnly(layout.merge(tf.matMul(weights, values)));
    };
  }

  extend(sources: readonly number[]): Attend {
    const { config, tree, shared, own, origins: earlier } = this;
    const { kvHeads, headSize } = config;
    const origins = (this.origins = earlier ? sources.map((source) => earlier[source]) : sources);
    const sampled = ++this.sampled;
    const layout = new HeadLayout(
      config,
      origins.map((node) => tree.positions[node] + sampled),
    );
    const mask = ancestorMask(config, tree, origins, tree.size);
    const unchanged = sources.length === earlier?.length && sources.every((source, branch) => source === branch);
    const reorder = unchanged ? undefined : tf.tensor1d(Int32Array.from(sources), 'int32');
    const byBranch = (x: tf.Tensor, last: number): tf.Tensor => tf.reshape(x, [kvHeads * sources.length, -1, last]);

    return (layer, qkv) => {
      const { q, k, v } = layout.enter(qkv);
      const [keys, values] = replace(own, layer, (i) => {
        const latest = tf.reshape([k, v][i], [kvHeads, sources.length, 1, headSize]);
        if (!earlier) return latest;
        return tf.concat([reorder ? tf.gather(own[layer][i], reorder, 1) : own[layer][i], latest], 2);
      });
      const sharedScores = tf.add(tf.matMul(q, shared[layer][0], false, true), mask);
      const ownScores = tf.matMul(byBranch(q, headSize), byBranch(keys, headSize), false, true);
      const scores = tf.concat([sharedScores, tf.reshape(ownScores, [kvHeads, -1, sampled])], 2);
      const [sharedWeights, ownWeights] = tf.split(tf.softmax(scores), [tree.size, sampled], 2);
      const fromOwn = tf.matMul(byBranch(ownWeights, sampled), byBranch(values, headSize));
      return forwardOnly(
        layout.merge(tf.add(tf.matMul(sharedWeights, shared[layer][1]), tf.reshape(fromOwn, q.shape))),
      );
    };
  }

  dispose(): void {
    tf.dispose([this.shared, this.own]);
  }
}

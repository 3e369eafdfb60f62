import type { DecoderConfig } from '../config.js';
import type { PrefixTree } from '../prefix-tree.js';
import type { Matrix, Traced } from '../tensors.js';

/** Before RoPE. q is [tokens, heads x headSize]; k and v are [tokens, kvHeads x headSize]. */
export interface Qkv {
  q: Matrix;
  k: Matrix;
  v: Matrix;
}

/** RoPE and causal attention for one layer. The output is shaped like q. */
export type Attend = (layer: number, qkv: Qkv) => Traced<Qkv>;

/** The keys and values of the sequences being sampled. Each `Attend` serves one forward pass, inside one `tf.tidy`. */
export interface KvCache {
  /** For the nodes `from` to `to` - 1 of the context tree. Call it for consecutive ranges until the tree is covered. */
  prefill(from: number, to: number): Attend;
  /**
   * For one new token on each branch. `sources[i]` is what branch i continues: a node of the context tree in the
   * first call, and a branch of the call before in later ones. Branches may fork, and end by not being named.
   */
  extend(sources: readonly number[]): Attend;
  dispose(): void;
}

export interface AttentionKernels {
  /** For a forward and backward pass over a whole tree, inside one `tf.tidy`. */
  overTree(config: DecoderConfig, tree: PrefixTree): Attend;
  /** The cache takes over `contexts`. */
  newCache(config: DecoderConfig, contexts: PrefixTree): KvCache;
}

export function forwardOnly(output: Matrix): Traced<Qkv> {
  return {
    output,
    backward() {
      throw new Error('cached attention has no backward pass');
    },
  };
}

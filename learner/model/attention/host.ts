import * as tf from '@tensorflow/tfjs-core';
import type { DecoderConfig } from '../config.js';
import type { PrefixTree } from '../prefix-tree.js';
import { valuesOf } from '../tensors.js';
import { type Attend, type AttentionKernels, forwardOnly, type KvCache, type Qkv } from './attention.js';
import { attendBackward, attendForward, type HostQkv, rotate } from './host-loops.js';

function readRotated(config: DecoderConfig, { q, k, v }: Qkv, positions: readonly number[]): HostQkv {
  return { q: rotate(config, valuesOf(q), positions, 1), k: rotate(config, valuesOf(k), positions, 1), v: valuesOf(v) };
}

function overTree(config: DecoderConfig, tree: PrefixTree): Attend {
  return (_layer, qkv) => {
    const inputs = readRotated(config, qkv, tree.positions);
    const result = attendForward(config, tree, 0, inputs, true);
    return {
      output: tf.tensor2d(result.output, qkv.q.shape),
      backward(dOutput) {
        const d = attendBackward(config, tree, inputs, result, valuesOf(dOutput));
        return {
          q: tf.tensor2d(rotate(config, d.q, tree.positions, -1), qkv.q.shape),
          k: tf.tensor2d(rotate(config, d.k, tree.positions, -1), qkv.k.shape),
          v: tf.tensor2d(d.v, qkv.v.shape),
        };
      },
    };
  };
}

/** `pool` with `rows` written at `offset`, in a larger array if they do not fit. */
function store(pool: Float32Array | undefined, rows: Float32Array, offset: number): Float32Array {
  let target = pool;
  if (!target || target.length < offset + rows.length) {
    target = new Float32Array(2 * (offset + rows.length));
    target.set(pool ?? []);
  }
  target.set(rows, offset);
  return target;
}

/** Sampled tokens join the context tree as nodes, so forking a branch copies nothing. */
class HostCache implements KvCache {
  /** For each layer, [nodes, kvHeads x headSize]. */
  private readonly keys: Float32Array[] = [];
  private readonly values: Float32Array[] = [];
  /** The node of branch 0; the others follow it. */
  private firstBranch = 0;

  constructor(
    private readonly config: DecoderConfig,
    private readonly tree: PrefixTree,
  ) {}

  prefill(from: number, to: number): Attend {
    const { config, tree, keys, values } = this;
    const positions = tree.positions.slice(from, to);
    return (layer, qkv) => {
      const { q, k, v } = readRotated(config, qkv, positions);
      keys[layer] = store(keys[layer], k, from * qkv.k.shape[1]);
      values[layer] = store(values[layer], v, from * qkv.v.shape[1]);
      const { output } = attendForward(config, tree, from, { q, k: keys[layer], v: values[layer] }, false);
      return forwardOnly(tf.tensor2d(output, qkv.q.shape));
    };
  }

  extend(sources: readonly number[]): Attend {
    const from = this.tree.size;
    // Attention reads a node's place in the tree, not its token.
    for (const source of sources) this.tree.append(this.firstBranch + source, 0);
    this.firstBranch = from;
    return this.prefill(from, this.tree.size);
  }

  dispose(): void {
    this.keys.length = this.values.length = 0;
  }
}

/** Attention in JavaScript, on values read back from the backend. */
export const hostKernels: AttentionKernels = { overTree, newCache: (config, tree) => new HostCache(config, tree) };

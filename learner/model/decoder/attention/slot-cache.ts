// The KV cache on the device. Each sequence being sampled has a slot, and a new token is written into it in place.
import * as tf from '@tensorflow/tfjs-core';
import { range } from '../../../../shared/arrays.js';
import type { Decoder } from '../decoder.js';
import type { Symbolic } from '../graph/graph.js';
import * as nodes from '../graph/nodes.js';
import { staged } from '../graph/stage.js';
import { add, div, reshape, sub } from '../ops.js';
import { PrefixTree } from '../../../base/prefix-tree.js';
import { activeDevice, indices } from '../tensors.js';
import { forwardOnly } from './attention.js';
import { blockLimits } from './block-plan.js';
import { BlockedTree, maskOf } from './blocked.js';
import { KvTensors, written } from './kv-tensors.js';
import { angles, Rotation } from './rotation.js';

/** Tokens for the start of a slot, of which it has the first `held` already. */
export interface SlotContext {
  slot: number;
  tokens: readonly number[];
  held: number;
}

export type Stepped = Record<'probabilities' | 'hidden', tf.Tensor>;

/** Each tensor is [slots, kvHeads, 1, length, headSize]. */
export class SlotCache extends KvTensors {
  slots = 0;
  /** The tokens that a slot holds. Attention runs over all of them, so it is kept close to what is in use. */
  length = 0;

  constructor(private readonly decoder: Decoder) {
    super(decoder.config);
  }

  /** Copies to a new shape, a layer at a time. New slot i is old slot `sources[i]`. */
  resize(sources: readonly number[], length: number): void {
    const { config, precision } = this.decoder;
    const growth = Math.max(0, length - this.length);
    [this.slots, this.length] = [sources.length, length];
    tf.tidy(() => {
      const layout = [this.shape(), indices(sources), indices([0, 0, 0, 0, 0, 0, 0, growth, 0, 0])];
      for (const layer of range(config.layers)) {
        const old = this.ofLayer(layer);
        const stores = staged<Symbolic>({ key: `resize ${precision}` }, [...layout, ...old], (...inputs) => {
          const [shape, sources, padding, ...stores] = inputs;
          if (stores.length > 0)
            return stores.map((x) => nodes.crop(nodes.pad(nodes.gather(x, sources), padding), 5, shape));
          // Waiting keeps TensorFlow from taking the two for one.
          const keys = nodes.zeros(shape, precision);
          return [keys, nodes.zeros(nodes.after(shape, keys), precision)];
        });
        this.replace(2 * layer, stores);
      }
    });
  }

  /** Copies slot `from[i]` over slot `to[i]`. */
  fork(from: readonly number[], to: readonly number[]): void {
    tf.tidy(() => {
      const stores = staged<Symbolic>({ key: 'fork' }, [indices(from), indices(to), ...this.stores], (...inputs) => {
        const [from, to, ...stores] = inputs;
        const done: Symbolic[] = [];
        for (const x of stores)
          done.push(nodes.overwriteRows(x, to, nodes.gather(x, nodes.after(from, ...done.slice(-1)))));
        return done;
      });
      this.replace(0, stores);
    });
  }

  /** Runs what the slots lack of their contexts, each distinct prefix once. */
  fill(contexts: readonly SlotContext[]): void {
    const { decoder } = this;
    const { config, precision } = decoder;
    const tree = new PrefixTree();
    const pastCells = contexts.flatMap(({ slot, tokens, held }) => {
      const known = tree.size;
      const nodes = tree.add(tokens.slice(0, held));
      return nodes.flatMap((node, position) => (node < known ? [] : this.cellsOf(slot, position)));
    });
    const past = tree.size;
    const sources = contexts.flatMap(({ tokens, held }) => tree.add(tokens).slice(held));
    if (sources.length === 0) return;
    const cells = contexts.flatMap(({ slot, tokens, held }) =>
      range(tokens.length - held).flatMap((index) => this.cellsOf(slot, held + index)),
    );
    tf.tidy(() => {
      const blocked = new BlockedTree(config, precision, tree, blockLimits(activeDevice()), past);
      const layout = [this.shape(), indices(cells), indices(sources.map((node) => blocked.rowOf(node)))];
      const earlier = past > 0 ? indices(pastCells) : undefined;
      decoder.forward(indices(tree.tokens.slice(past)), (layer, qkv) => {
        const attended = blocked.attend(qkv, earlier && this.cellsIn(layer, earlier));
        const inputs = [...layout, ...this.ofLayer(layer), ...attended.cached];
        const stores = staged<Symbolic>({ key: `fill ${config.headSize}` }, inputs, (shape, cells, sources, ...rest) =>
          [0, 1].map((i) => written(rest[i], shape, cells, nodes.gather(rest[2 + i], sources), config.headSize)),
        );
        this.replace(2 * layer, stores);
        return attended;
      });
    });
  }

  /**
   * Adds a token to every slot, or several to the only one, in one function. Gives the probabilities after each,
   * [tokens, vocabulary], and the last hidden states, [tokens, width].
   */
  step(tokens: readonly number[], positions: readonly number[], temperatures: readonly number[]): Stepped {
    const { decoder, slots, length } = this;
    const { key, parameters, tuned } = decoder;
    const each = tokens.length / slots;
    const adds = each > 1 ? 'several' : 'one';
    const stage = { key: `step ${adds} ${key}`, parameters, rows: tokens.length, tuned };
    return tf.tidy(() => {
      const inputs = [
        indices(tokens),
        tf.tensor(Float32Array.from(temperatures), [tokens.length, 1]),
        this.shape(),
        indices(positions.flatMap((position, row) => this.cellsOf(Math.floor(row / each), position))),
        tf.tensor(Float32Array.from(positions), [slots, 1, 1, each, 1]),
        tf.tensor1d(Float32Array.from(range(length))),
        ...angles(decoder.config, positions),
        ...this.stores,
      ];
      const [probabilities, hidden, ...stores] = staged<Symbolic>(stage, inputs, (...symbols) =>
        this.defineStep(symbols, adds),
      );
      this.replace(0, stores);
      return { probabilities, hidden };
    });
  }

  cellsOf(slot: number, position: number): number[] {
    const { kvHeads } = this.config;
    return range(kvHeads).map((head) => (slot * kvHeads + head) * this.length + position);
  }

  private defineStep(inputs: Symbolic[], adds: 'one' | 'several'): Symbolic[] {
    const [tokens, temperatures, shape, cells, positions, columns, cos, sin, ...stores] = inputs;
    const { config, precision: dtype, head } = this.decoder;
    const { heads, kvHeads, headSize } = config;
    const rotation = Rotation.of(config, cos, sin);
    const mask = maskOf(sub(positions, columns)); // [slots, 1, 1, tokens of a slot, length]
    // A GPU reads a key once for its group of queries. A CPU is four times quicker with one query at a time.
    const queryShape = activeDevice() === 'gpu' ? [kvHeads, 1, heads / kvHeads] : [kvHeads, heads / kvHeads, 1];
    const hidden = this.decoder.forward(tokens, (layer, qkv) => {
      const [q, k, v] = [qkv.q, qkv.k, qkv.v] as Symbolic[];
      const [keys, values] = [rotation.k.forward(k), v].map((latest, i) => {
        stores[2 * layer + i] = written(stores[2 * layer + i], shape, cells, latest, headSize);
        return stores[2 * layer + i];
      });
      const rotated = rotation.q.forward(q);
      const queries =
        adds === 'one'
          ? reshape(rotated, [-1, ...queryShape, headSize])
          : nodes.transpose(reshape(rotated, [1, -1, kvHeads, heads / kvHeads, headSize]), [0, 2, 3, 1, 4]);
      const weights = nodes.softmax(add(nodes.product(queries, keys, { flipB: true, dtype }), mask));
      const mixed = nodes.product(weights, values, { dtype });
      const byToken = adds === 'one' ? mixed : nodes.transpose(mixed, [0, 3, 1, 2, 4]);
      return forwardOnly(reshape(byToken, [-1, heads * headSize]));
    });
    return [nodes.softmax(head.project(div(hidden, temperatures)) as Symbolic), hidden as Symbolic, ...stores];
  }

  private shape(): tf.Tensor {
    const { kvHeads, headSize } = this.decoder.config;
    return indices([this.slots, kvHeads, 1, this.length, headSize]);
  }
}

import * as tf from '@tensorflow/tfjs-core';
import type { DecoderConfig } from '../config.js';
import type { Symbolic } from '../graph/graph.js';
import * as nodes from '../graph/nodes.js';
import { staged } from '../graph/stage.js';
import { indices } from '../tensors.js';

/** The cells of `store` that `cells` names, [cells, headSize]. */
export const read = (store: Symbolic, cells: Symbolic, headSize: number): Symbolic =>
  nodes.gather(nodes.reshape(store, [-1, headSize]), cells);

/** `store`, which is of `shape`, with each of its cells that `cells` names taken from `values`. */
export function written(
  store: Symbolic,
  shape: Symbolic,
  cells: Symbolic,
  values: Symbolic,
  headSize: number,
): Symbolic {
  const [rows, newRows] = [store, nodes.cast(values, store.dtype)].map((x) => nodes.reshape(x, [-1, headSize]));
  return nodes.reshape(nodes.overwriteRows(rows, cells, newRows), shape);
}

/** Keys and values on the device. A cell is the `headSize` values of one head for one token. */
export class KvTensors {
  /** The keys and then the values of each layer. */
  stores: tf.Tensor[] = [];

  constructor(protected readonly config: DecoderConfig) {}

  /** In every layer, copies the cell `from[i]` of `source` over this one's cell `to[i]`. */
  copyCells(source: KvTensors, from: readonly number[], to: readonly number[]): void {
    if (from.length === 0) return;
    const { headSize } = this.config;
    tf.tidy(() => {
      const inputs = [indices(this.stores[0].shape), indices(from), indices(to), ...source.stores, ...this.stores];
      const stores = staged<Symbolic>({ key: `copy ${headSize}` }, inputs, (shape, from, to, ...sources) => {
        const done: Symbolic[] = [];
        for (const [index, store] of sources.splice(sources.length / 2).entries()) {
          const values = read(sources[index], nodes.after(from, ...done.slice(-1)), headSize);
          done.push(written(store, shape, to, values, headSize));
        }
        return done;
      });
      this.replace(0, stores);
    });
  }

  /** A copy of some cells of a layer's keys and of its values. */
  cellsIn(layer: number, cells: tf.Tensor): tf.Tensor[] {
    const { headSize } = this.config;
    return staged<Symbolic>({ key: `read ${headSize}` }, [cells, ...this.ofLayer(layer)], (cells, ...stores) =>
      stores.map((store) => read(store, cells, headSize)),
    );
  }

  dispose(): void {
    tf.dispose(this.stores.splice(0));
  }

  protected ofLayer(layer: number): tf.Tensor[] {
    return this.stores.slice(2 * layer, 2 * layer + 2);
  }

  protected replace(from: number, stores: tf.Tensor[]): void {
    tf.dispose(this.stores.splice(from, stores.length, ...stores.map((store) => tf.keep(store))));
  }
}

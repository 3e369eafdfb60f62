import * as tf from '@tensorflow/tfjs-core';
import { deriveSeed } from '../../../shared/random.js';
import { Parameter } from '../../model/decoder/parameter.js';
import { valuesOf } from '../../model/decoder/tensors.js';

const SLOTS = 2 ** 15;
const DECAY = 0.9;
/** Imagined errors of 0 in every slot, so that a context seen once or twice is hardly corrected. */
const PRIOR_COUNT = 10;

export interface Miss {
  context: readonly number[];
  /** Of the outcomes less their predictions. */
  total: number;
  count: number;
}

const slotOf = (context: readonly number[]): number => deriveSeed(context.join()) % SLOTS;

/** By how much the values of earlier steps missed, for contexts that come up again. */
export class ContextMemory {
  /** [slots, 2]: the misses' total and count. */
  readonly table = new Parameter(tf.zeros([SLOTS, 2]));

  /** A function that gives what to add to a context's value. */
  corrections(): (context: readonly number[]) => number {
    const table = valuesOf(this.table.value);
    return (context) => {
      const at = 2 * slotOf(context);
      return table[at] / (table[at + 1] + PRIOR_COUNT);
    };
  }

  /** Takes in one step. */
  add(misses: readonly Miss[]): void {
    const table = new Float32Array(valuesOf(this.table.value));
    for (let i = 0; i < table.length; i++) table[i] *= DECAY;
    for (const { context, total, count } of misses) {
      const at = 2 * slotOf(context);
      table[at] += total;
      table[at + 1] += count;
    }
    this.table.assign(tf.tensor2d(table, [SLOTS, 2]));
  }
}

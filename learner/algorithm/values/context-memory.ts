import { deriveSeed } from '../../../shared/random.js';

const SLOTS = 2 ** 15;
const DECAY = 0.9;
/** Imagined errors of 0 in every slot, so that a context seen once or twice is hardly corrected. */
const PRIOR_COUNT = 10;

export interface Miss {
  context: readonly number[];
  /** The sum, over the failures with this context, of each one's outcome less its predicted value. */
  total: number;
  count: number;
}

const slotOf = (context: readonly number[]): number => deriveSeed(context.join()) % SLOTS;

/** By how much the values of earlier steps missed, for contexts that come up again. */
export class ContextMemory {
  /** [slots, 2]: the misses' total and count. */
  readonly table = { shape: [SLOTS, 2], values: new Float32Array(2 * SLOTS) };

  /** What to add to a context's value. */
  correction(context: readonly number[]): number {
    const { values } = this.table;
    const at = 2 * slotOf(context);
    return values[at] / (values[at + 1] + PRIOR_COUNT);
  }

  /** Takes in one step. */
  add(misses: readonly Miss[]): void {
    const table = this.table.values;
    for (let i = 0; i < table.length; i++) table[i] *= DECAY;
    for (const { context, total, count } of misses) {
      const at = 2 * slotOf(context);
      table[at] += total;
      table[at + 1] += count;
    }
  }
}

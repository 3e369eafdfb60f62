import type { PrefixTree } from '../prefix-tree.js';

/** No pool is this long, so it changes no index. It tells the compiler that adding to one cannot overflow. */
const INDEX_MASK = 0x3fffffff;

/**
 * The three products of attention, between one head's vector and that head of every ancestor of a node. They are the
 * hottest loops of a small model, so they take eight columns at a time, which keeps the vector in registers.
 */
export class Ancestors {
  count = 0;
  /** Where each ancestor's row starts in a pool of keys or values, the node's own first. */
  private readonly rows: Int32Array;

  constructor(
    private readonly tree: PrefixTree,
    private readonly rowWidth: number,
    private readonly headSize: number,
    maxCount: number,
  ) {
    this.rows = new Int32Array(maxCount);
  }

  moveTo(node: number): void {
    const { rows, rowWidth } = this;
    const { parents } = this.tree;
    let count = 0;
    for (let at = node; at >= 0; at = parents[at]) rows[count++] = at * rowWidth;
    this.count = count;
  }

  /** out[a] = x[at...] . pool[ancestor a][column...] */
  // prettier-ignore
  dot(x: Float32Array, at: number, pool: Float32Array, column: number, out: Float64Array): void {
    const { rows, count, headSize } = this;
    let i = 0;
    for (; i + 8 <= headSize; i += 8) {
      const x0 = x[at + i], x1 = x[at + i + 1], x2 = x[at + i + 2], x3 = x[at + i + 3];
      const x4 = x[at + i + 4], x5 = x[at + i + 5], x6 = x[at + i + 6], x7 = x[at + i + 7];
      for (let a = 0; a < count; a++) {
        const p = (rows[a] + column + i) & INDEX_MASK;
        const low = x0 * pool[p] + x1 * pool[p + 1] + (x2 * pool[p + 2] + x3 * pool[p + 3]);
        const high = x4 * pool[p + 4] + x5 * pool[p + 5] + (x6 * pool[p + 6] + x7 * pool[p + 7]);
        out[a] = i === 0 ? low + high : out[a] + low + high;
      }
    }
    for (; i < headSize; i++) {
      for (let a = 0; a < count; a++) out[a] = (i === 0 ? 0 : out[a]) + x[at + i] * pool[rows[a] + column + i];
    }
  }

  /** out[at...] = the sum over a of weights[a] pool[ancestor a][column...]; `out` starts as zeros. */
  // prettier-ignore
  mix(weights: Float64Array, pool: Float32Array, column: number, out: Float32Array, at: number): void {
    const { rows, count, headSize } = this;
    let i = 0;
    for (; i + 8 <= headSize; i += 8) {
      let s0 = 0, s1 = 0, s2 = 0, s3 = 0, s4 = 0, s5 = 0, s6 = 0, s7 = 0;
      for (let a = 0; a < count; a++) {
        const p = (rows[a] + column + i) & INDEX_MASK, w = weights[a];
        s0 += w * pool[p]; s1 += w * pool[p + 1]; s2 += w * pool[p + 2]; s3 += w * pool[p + 3];
        s4 += w * pool[p + 4]; s5 += w * pool[p + 5]; s6 += w * pool[p + 6]; s7 += w * pool[p + 7];
      }
      out[at + i] = s0; out[at + i + 1] = s1; out[at + i + 2] = s2; out[at + i + 3] = s3;
      out[at + i + 4] = s4; out[at + i + 5] = s5; out[at + i + 6] = s6; out[at + i + 7] = s7;
    }
    for (; i < headSize; i++) for (let a = 0; a < count; a++) out[at + i] += weights[a] * pool[rows[a] + column + i];
  }

  /** pool[ancestor a][column...] += weights[a] x[at...] */
  // prettier-ignore
  spread(weights: Float64Array, x: Float32Array, at: number, pool: Float32Array, column: number): void {
    const { rows, count, headSize } = this;
    let i = 0;
    for (; i + 8 <= headSize; i += 8) {
      const x0 = x[at + i], x1 = x[at + i + 1], x2 = x[at + i + 2], x3 = x[at + i + 3];
      const x4 = x[at + i + 4], x5 = x[at + i + 5], x6 = x[at + i + 6], x7 = x[at + i + 7];
      for (let a = 0; a < count; a++) {
        const p = (rows[a] + column + i) & INDEX_MASK, w = weights[a];
        pool[p] += w * x0; pool[p + 1] += w * x1; pool[p + 2] += w * x2; pool[p + 3] += w * x3;
        pool[p + 4] += w * x4; pool[p + 5] += w * x5; pool[p + 6] += w * x6; pool[p + 7] += w * x7;
      }
    }
    for (; i < headSize; i++) for (let a = 0; a < count; a++) pool[rows[a] + column + i] += weights[a] * x[at + i];
  }
}

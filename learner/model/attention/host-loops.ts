// Attention over a prefix tree as plain loops. Each token visits only its own ancestors, so the cost is linear in the
// tree's size. Arrays are row-major: [tokens, heads x headSize] for queries, [nodes, kvHeads x headSize] for the rest.
import type { DecoderConfig } from '../config.js';
import type { PrefixTree } from '../prefix-tree.js';
import { ropeTable } from './rope.js';

export interface HostQkv {
  q: Float32Array;
  k: Float32Array;
  v: Float32Array;
}

/** RoPE on [positions.length, any number of heads]. A `direction` of -1 undoes it, which is also its gradient. */
export function rotate(
  config: DecoderConfig,
  x: Float32Array,
  positions: readonly number[],
  direction: 1 | -1,
): Float32Array {
  const { cos, sin } = ropeTable(config, positions);
  const pairs = config.headSize / 2;
  const width = x.length / positions.length;
  const turned = new Float32Array(x.length);
  for (let row = 0; row < positions.length; row++) {
    for (let pair = 0; pair < pairs; pair++) {
      const c = cos[positions[row] * pairs + pair];
      const s = sin[positions[row] * pairs + pair] * direction;
      for (let at = row * width + pair; at < (row + 1) * width; at += 2 * pairs) {
        turned[at] = x[at] * c - x[at + pairs] * s;
        turned[at + pairs] = x[at + pairs] * c + x[at] * s;
      }
    }
  }
  return turned;
}

/** Writes where each ancestor's row starts, the node's own first, and returns how many there are. */
function findAncestors(tree: PrefixTree, node: number, rowWidth: number, offsets: Int32Array): number {
  let count = 0;
  for (let at = node; at >= 0; at = tree.parents[at]) offsets[count++] = at * rowWidth;
  return count;
}

/** `q` holds the nodes from `firstNode` on. `weights` is [node][head][ancestor], for the backward pass. */
export function attendForward(
  { heads, kvHeads, headSize }: DecoderConfig,
  tree: PrefixTree,
  firstNode: number,
  { q, k, v }: HostQkv,
): { output: Float32Array; weights: Float32Array } {
  const rows = q.length / (heads * headSize);
  const depths = tree.positions.slice(firstNode, firstNode + rows).map((position) => position + 1);
  const weights = new Float32Array(heads * depths.reduce((total, depth) => total + depth, 0));
  const offsets = new Int32Array(depths.reduce((most, depth) => Math.max(most, depth), 0));
  const output = new Float32Array(q.length);
  const scale = 1 / Math.sqrt(headSize);

  for (let row = 0, w = 0; row < rows; row++) {
    const depth = findAncestors(tree, firstNode + row, kvHeads * headSize, offsets);
    for (let head = 0; head < heads; head++, w += depth) {
      const query = (row * heads + head) * headSize;
      const kvHead = Math.floor((head * kvHeads) / heads) * headSize;
      let highest = -Infinity;
      for (let a = 0; a < depth; a++) {
        const key = offsets[a] + kvHead;
        let score = 0;
        for (let i = 0; i < headSize; i += 2) score += q[query + i] * k[key + i] + q[query + i + 1] * k[key + i + 1];
        weights[w + a] = score;
        if (score > highest) highest = score;
      }
      let total = 0;
      for (let a = 0; a < depth; a++) total += weights[w + a] = Math.exp((weights[w + a] - highest) * scale);
      for (let a = 0; a < depth; a++) weights[w + a] /= total;
      for (let i = 0; i < headSize; i += 2) {
        let even = 0;
        let odd = 0;
        for (let a = 0; a < depth; a++) {
          const value = offsets[a] + kvHead + i;
          even += weights[w + a] * v[value];
          odd += weights[w + a] * v[value + 1];
        }
        output[query + i] = even;
        output[query + i + 1] = odd;
      }
    }
  }
  return { output, weights };
}

/** The gradients for a forward pass over the whole tree. */
export function attendBackward(
  { heads, kvHeads, headSize }: DecoderConfig,
  tree: PrefixTree,
  { q, k, v }: HostQkv,
  { output, weights }: { output: Float32Array; weights: Float32Array },
  dOutput: Float32Array,
): HostQkv {
  const [dq, dk, dv] = [q, k, v].map((like) => new Float32Array(like.length));
  const offsets = new Int32Array(tree.size);
  const scale = 1 / Math.sqrt(headSize);

  for (let node = 0, w = 0; node < tree.size; node++) {
    const depth = findAncestors(tree, node, kvHeads * headSize, offsets);
    for (let head = 0; head < heads; head++, w += depth) {
      const query = (node * heads + head) * headSize;
      const kvHead = Math.floor((head * kvHeads) / heads) * headSize;
      let meanDWeight = 0;
      for (let i = 0; i < headSize; i++) meanDWeight += dOutput[query + i] * output[query + i];
      for (let a = 0; a < depth; a++) {
        const key = offsets[a] + kvHead;
        const weight = weights[w + a];
        let dWeight = 0;
        for (let i = 0; i < headSize; i++) dWeight += dOutput[query + i] * v[key + i];
        const dScore = weight * (dWeight - meanDWeight) * scale;
        for (let i = 0; i < headSize; i++) {
          dv[key + i] += weight * dOutput[query + i];
          dq[query + i] += dScore * k[key + i];
          dk[key + i] += dScore * q[query + i];
        }
      }
    }
  }
  return { q: dq, k: dk, v: dv };
}

// Attention over a prefix tree as plain loops. Each token visits only its own ancestors, so the cost is linear in the
// tree's size. Arrays are row-major: [tokens, heads x headSize] for queries, [nodes, kvHeads x headSize] for the rest.
import { sum } from '../../../shared/statistics.js';
import type { DecoderConfig } from '../config.js';
import type { PrefixTree } from '../prefix-tree.js';
import { Ancestors } from './ancestors.js';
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

const EXP_STEPS = 64;
const EXP_TABLE = Float64Array.from({ length: 40 * EXP_STEPS }, (_, index) => Math.exp(-index / EXP_STEPS));

/** exp(-x) for x >= 0, closer than float32 can tell, in a third of `Math.exp`'s time. */
function decay(x: number): number {
  if (x >= 40) return 0;
  const index = (x * EXP_STEPS) | 0;
  const rest = x - index / EXP_STEPS;
  return EXP_TABLE[index] * (1 - rest * (1 - rest * (1 / 2 - rest * (1 / 6))));
}

/** softmax(scale x) in place, over the first `count` values. */
function softmax(x: Float64Array, count: number, scale: number): void {
  let highest = x[0];
  for (let a = 1; a < count; a++) if (x[a] > highest) highest = x[a];
  let total = 0;
  for (let a = 0; a < count; a++) total += x[a] = decay((highest - x[a]) * scale);
  const share = 1 / total;
  for (let a = 0; a < count; a++) x[a] *= share;
}

export interface Attended {
  output: Float32Array;
  /** [node][head][ancestor], for the backward pass. */
  weights: Float32Array;
}

/** `q` holds the nodes from `firstNode` on. */
export function attendForward(
  { heads, kvHeads, headSize }: DecoderConfig,
  tree: PrefixTree,
  firstNode: number,
  { q, k, v }: HostQkv,
  keepWeights: boolean,
): Attended {
  const rows = q.length / (heads * headSize);
  const depths = tree.positions.slice(firstNode, firstNode + rows).map((position) => position + 1);
  const deepest = depths.reduce((most, depth) => Math.max(most, depth), 0);
  const ancestors = new Ancestors(tree, kvHeads * headSize, headSize, deepest);
  const scores = new Float64Array(deepest);
  const weights = new Float32Array(keepWeights ? heads * sum(depths) : 0);
  const output = new Float32Array(q.length);
  const scale = 1 / Math.sqrt(headSize);

  for (let row = 0, kept = 0; row < rows; row++) {
    ancestors.moveTo(firstNode + row);
    const { count } = ancestors;
    for (let head = 0; head < heads; head++) {
      const at = (row * heads + head) * headSize;
      const column = (((head * kvHeads) / heads) | 0) * headSize;
      ancestors.dot(q, at, k, column, scores);
      softmax(scores, count, scale);
      ancestors.mix(scores, v, column, output, at);
      if (keepWeights) for (let a = 0; a < count; a++) weights[kept++] = scores[a];
    }
  }
  return { output, weights };
}

/** The gradients for a forward pass over the whole tree. */
export function attendBackward(
  { heads, kvHeads, headSize }: DecoderConfig,
  tree: PrefixTree,
  { q, k, v }: HostQkv,
  attended: Attended,
  dOutput: Float32Array,
): HostQkv {
  const [dq, dk, dv] = [q, k, v].map((like) => new Float32Array(like.length));
  const ancestors = new Ancestors(tree, kvHeads * headSize, headSize, tree.size);
  const weights = new Float64Array(tree.size);
  const dScores = new Float64Array(tree.size);
  const scale = 1 / Math.sqrt(headSize);

  for (let node = 0, kept = 0; node < tree.size; node++) {
    ancestors.moveTo(node);
    const { count } = ancestors;
    for (let head = 0; head < heads; head++) {
      const at = (node * heads + head) * headSize;
      const column = (((head * kvHeads) / heads) | 0) * headSize;
      ancestors.dot(dOutput, at, v, column, dScores); // d loss / d weight, so far
      let centre = 0;
      for (let a = 0; a < count; a++) centre += (weights[a] = attended.weights[kept++]) * dScores[a];
      for (let a = 0; a < count; a++) dScores[a] = weights[a] * (dScores[a] - centre) * scale;
      ancestors.spread(weights, dOutput, at, dv, column);
      ancestors.spread(dScores, q, at, dk, column);
      ancestors.mix(dScores, k, column, dq, at);
    }
  }
  return { q: dq, k: dk, v: dv };
}

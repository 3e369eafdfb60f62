// Cuts a tree's nodes into blocks. A block attends only to its own nodes and their ancestors, so a tree of many short
// sequences costs little; and blocks are computed in rounds of a bounded size, so a long one takes little memory.
import { range } from '../../../../shared/arrays.js';
import { type PrefixTree, ROOT } from '../../../base/prefix-tree.js';
import type { Device } from '../tensors.js';

export interface BlockLimits {
  /** Nodes in a block. */
  nodes: number;
  /** Attention scores in a round. */
  scores: number;
}

/** A CPU wants its scores in cache, and a GPU wants few, large kernels. */
export const blockLimits = (device: Device): BlockLimits =>
  device === 'gpu' ? { nodes: 512, scores: 2 ** 26 } : { nodes: 128, scores: 2 ** 21 };

const MIN_BLOCK_NODES = 32;

/** Few distinct shapes keep oneDNN's memory of them small. */
const roundedUp = (size: number, step: number): number => step * Math.ceil(size / step);

export interface BlockPlan {
  blocksPerRound: number;
  blockNodes: number;
  /** For each round, [blocks, keys]: what each block attends to, filled up with a node that none of it may see. */
  keys: Int32Array[];
  /** Node j is i or an ancestor of i if first[j] <= first[i] <= last[j]. */
  first: Float32Array;
  last: Float32Array;
}

/** Numbers the nodes depth first, and finds each subtree's last number. */
function intervals({ parents, size }: PrefixTree): Pick<BlockPlan, 'first' | 'last'> {
  const sizes = new Int32Array(size).fill(1);
  for (let node = size - 1; node >= 0; node--) if (parents[node] !== ROOT) sizes[parents[node]] += sizes[node];
  const first = new Float32Array(size);
  const nextFree = new Int32Array(size + 1);
  parents.forEach((parent, node) => {
    first[node] = nextFree[parent + 1];
    nextFree[parent + 1] += sizes[node];
    nextFree[node + 1] = first[node] + 1;
  });
  return { first, last: first.map((start, node) => start + sizes[node] - 1) };
}

/** Adds unattached nodes to `tree` until all blocks are of one size. The first `past` nodes are in no block. */
export function planBlocks(tree: PrefixTree, heads: number, limits: BlockLimits, past = 0): BlockPlan {
  const size = Math.max(1, tree.size - past);
  const depth = tree.positions.reduce((most, position) => Math.max(most, position + 1), 0);
  const widest = Math.min(limits.nodes, Math.max(MIN_BLOCK_NODES, depth));
  const scores = heads * size * Math.min(tree.size, depth + widest);
  // A power of two, since each number of rounds is a function of its own. Thin blocks would copy more keys than they use.
  const wanted = Math.min(scores / limits.scores, size / Math.min(widest, 2 * MIN_BLOCK_NODES));
  const rounds = 2 ** Math.max(0, Math.ceil(Math.log2(wanted)));
  const blocksPerRound = Math.ceil(size / (rounds * widest));
  const blockNodes = roundedUp((size + 1) / (rounds * blocksPerRound), 8);
  while (tree.size < past + rounds * blocksPerRound * blockNodes) tree.append(ROOT, 0);

  const seenBy = new Int32Array(tree.size).fill(-1);
  const keysOf = (block: number): number[] => {
    const keys: number[] = [];
    for (let node = past + block * blockNodes; node < past + (block + 1) * blockNodes; node++) {
      for (let at = node; at !== ROOT && seenBy[at] !== block; at = tree.parents[at]) {
        seenBy[at] = block;
        keys.push(at);
      }
    }
    return keys;
  };
  const keys = range(rounds).map((round) => {
    const ofBlocks = range(blocksPerRound).map((block) => keysOf(round * blocksPerRound + block));
    const count = roundedUp(Math.max(...ofBlocks.map(({ length }) => length)), depth < 64 ? 8 : 64);
    // The last node is always an added one, whose own output is never read.
    const filled = new Int32Array(blocksPerRound * count).fill(tree.size - 1);
    ofBlocks.forEach((ofBlock, block) => filled.set(ofBlock, block * count));
    return filled;
  });
  return { blocksPerRound, blockNodes, keys, ...intervals(tree) };
}

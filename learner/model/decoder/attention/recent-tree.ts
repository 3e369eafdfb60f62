import { range } from '../../../../shared/arrays.js';
import { PrefixTree, ROOT } from '../../../base/prefix-tree.js';

/** Trimming copies a cache, so a full one is cut to this share of its limit. */
export const TRIMMED_SHARE = 3 / 4;

/** The tokens whose keys and values a cache holds, with the order in which they were last used. */
export class RecentTree {
  tree = new PrefixTree();
  private usedAt: number[] = [];
  private clock = 0;

  /** The nodes of the longest prefix of `tokens` that is held. They count as used. */
  find(tokens: readonly number[]): number[] {
    const nodes: number[] = [];
    this.clock++;
    for (const token of tokens) {
      const node = this.tree.child(nodes.at(-1) ?? ROOT, token);
      if (node === undefined) break;
      this.usedAt[node] = this.clock;
      nodes.push(node);
    }
    return nodes;
  }

  append(parent: number, token: number): number {
    this.usedAt.push(this.clock);
    return this.tree.append(parent, token);
  }

  /** Keeps the `most` nodes that were used last, and in any case the paths to `pinned`. New node i is old `kept[i]`. */
  trim(most: number, pinned: readonly number[] = []): number[] {
    const { tree, usedAt } = this;
    const worth = [...usedAt];
    for (const node of pinned) if (node !== ROOT) worth[node] = Infinity;
    for (let node = tree.size - 1; node >= 0; node--) {
      const parent = tree.parents[node];
      if (parent !== ROOT) worth[parent] = Math.max(worth[parent], worth[node]);
    }
    // No node is worth more than its parent, which comes first among equals. So a kept node's ancestors are kept.
    const kept = range(tree.size)
      .sort((a, b) => (worth[a] === worth[b] ? a - b : worth[b] - worth[a]))
      .filter((node, rank) => rank < Math.floor(most) || worth[node] === Infinity)
      .sort((a, b) => a - b);
    const renamed = new Map([[ROOT, ROOT]]);
    this.tree = new PrefixTree();
    for (const node of kept)
      renamed.set(node, this.tree.append(renamed.get(tree.parents[node]) as number, tree.tokens[node]));
    this.usedAt = kept.map((node) => usedAt[node]);
    return kept;
  }
}

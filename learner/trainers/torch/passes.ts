import { packByPrefix } from '../../base/prefix-tree.js';

export interface PassLimits {
  tokens: number;
  items?: number;
  /** Whether the model computes a shared prefix once. If not, each distinct row costs as much as the longest. */
  shares: boolean;
}

/** Splits items into passes within the limits. A longer row goes alone, and equal rows count once. */
export function passesOf<T>(
  all: readonly T[],
  rowOf: (item: T) => readonly number[],
  { tokens, items = Infinity, shares }: PassLimits,
): T[][] {
  const packs = packByPrefix(all, rowOf, tokens, items);
  if (shares) return packs;
  const passes: T[][] = [];
  let rows = new Set<string>();
  // The packs bring equal rows together, and the sort keeps them so.
  for (const item of packs.flat().sort((a, b) => rowOf(a).length - rowOf(b).length)) {
    const key = rowOf(item).join();
    const pass = passes.at(-1);
    if (pass && pass.length < items && (rows.has(key) || (rows.size + 1) * rowOf(item).length <= tokens)) {
      pass.push(item);
      rows.add(key);
    } else {
      passes.push([item]);
      rows = new Set([key]);
    }
  }
  return passes;
}

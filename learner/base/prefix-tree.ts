/** The parent of a sequence's first token. */
export const ROOT = -1;

/**
 * Token sequences with each distinct prefix stored once. A node is a token; it attends to its ancestors and itself.
 * The model runs on nodes, which is exact, needs no padding, and gives a group one pass over its prompt.
 */
export class PrefixTree {
  readonly tokens: number[] = [];
  /** A parent always comes before its children. */
  readonly parents: number[] = [];
  readonly positions: number[] = [];
  /** Indexed by node + 1, so that ROOT has an entry. */
  private readonly children: number[][] = [[]];

  get size(): number {
    return this.tokens.length;
  }

  /** Adds a node even if `parent` has such a child already. */
  append(parent: number, token: number): number {
    const node = this.tokens.push(token) - 1;
    this.parents.push(parent);
    this.positions.push(parent === ROOT ? 0 : this.positions[parent] + 1);
    this.children[parent + 1].push(node);
    this.children.push([]);
    return node;
  }

  /** The node of each token of `sequence`. */
  add(sequence: readonly number[]): number[] {
    let node = ROOT;
    return sequence.map((token) => {
      node = this.child(node, token) ?? this.append(node, token);
      return node;
    });
  }

  child(parent: number, token: number): number | undefined {
    return this.children[parent + 1].find((node) => this.tokens[node] === token);
  }
}

function commonLength(a: readonly number[], b: readonly number[]): number {
  let length = 0;
  while (length < a.length && a[length] === b[length]) length++;
  return length;
}

/**
 * Splits items into batches whose trees hold at most `maxNodes` nodes; a longer sequence goes alone. Sorting first
 * puts sequences that share a prefix in one batch.
 */
export function packByPrefix<T>(
  items: readonly T[],
  sequenceOf: (item: T) => readonly number[],
  maxNodes: number,
  maxItems = Infinity,
): T[][] {
  const sorted = items.toSorted((x, y) => {
    const a = sequenceOf(x);
    const b = sequenceOf(y);
    const at = commonLength(a, b);
    return (a[at] ?? -1) - (b[at] ?? -1);
  });
  const batches: T[][] = [];
  let nodes = 0;
  for (const [index, item] of sorted.entries()) {
    const sequence = sequenceOf(item);
    const batch = batches.at(-1);
    const added = batch ? sequence.length - commonLength(sequence, sequenceOf(sorted[index - 1])) : 0;
    if (batch && batch.length < maxItems && (added === 0 || nodes + added <= maxNodes)) {
      batch.push(item);
      nodes += added;
    } else {
      batches.push([item]);
      nodes = sequence.length;
    }
  }
  return batches;
}

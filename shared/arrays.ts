export function range(length: number): number[] {
  return Array.from({ length }, (_, index) => index);
}

/** Consecutive runs of at most `size` items. */
export function chunks<T>(items: readonly T[], size: number): T[][] {
  return range(Math.ceil(items.length / size)).map((index) => items.slice(index * size, (index + 1) * size));
}

export function append<K, V>(groups: Map<K, V[]>, key: K, value: V): void {
  const group = groups.get(key);
  if (group) group.push(value);
  else groups.set(key, [value]);
}

export function groupedBy<V>(values: readonly V[], keyOf: (value: V) => string): V[][] {
  const groups = new Map<string, V[]>();
  for (const value of values) append(groups, keyOf(value), value);
  return [...groups.values()];
}

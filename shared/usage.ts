/** Adds up counts of tokens, however deep a server has nested them. */
export function addedCounts(total: unknown, more: unknown): unknown {
  if (typeof more === 'number') return (typeof total === 'number' ? total : 0) + more;
  if (typeof more !== 'object' || more === null || Array.isArray(more)) return total ?? undefined;
  const sums: Record<string, unknown> = typeof total === 'object' ? { ...total } : {};
  const added = Object.entries(more).map(([key, each]) => [key, addedCounts(sums[key], each)]);
  return { ...sums, ...Object.fromEntries(added) };
}

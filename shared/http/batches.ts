export interface BatchLimit<T> {
  size(item: T): number;
  limit: number;
}

/** Consecutive runs that stay within every limit. An item that passes a limit by itself gets a run of its own. */
export function batches<T>(items: readonly T[], limits: readonly BatchLimit<T>[]): T[][] {
  const runs: T[][] = [];
  let totals = limits.map(() => 0);
  for (const item of items) {
    const sizes = limits.map(({ size }) => size(item));
    totals = totals.map((total, i) => total + sizes[i]);
    if (runs.length === 0 || totals.some((total, i) => total > limits[i].limit)) {
      runs.push([]);
      totals = sizes;
    }
    runs[runs.length - 1].push(item);
  }
  return runs;
}

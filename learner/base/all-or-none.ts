import { setMaxListeners } from 'node:events';
import type { LimitFunction } from 'p-limit';

/** Maps `items` under `limit`. The first failure aborts the rest, and is thrown once nothing is running any more. */
export async function allOrNone<T, R>(
  items: readonly T[],
  limit: LimitFunction,
  work: (item: T, signal: AbortSignal) => Promise<R>,
  outer?: AbortSignal,
): Promise<R[]> {
  const failed = new AbortController();
  const signal = outer ? AbortSignal.any([outer, failed.signal]) : failed.signal;
  // Every call in flight listens to it.
  setMaxListeners(0, signal);
  const results = new Array<R>(items.length);
  const run = async (item: T, index: number): Promise<void> => {
    try {
      if (!signal.aborted) results[index] = await work(item, signal);
    } catch (error) {
      failed.abort(error);
    }
  };
  await Promise.all(items.map((item, index) => limit(run, item, index)));
  signal.throwIfAborted();
  return results;
}

/** The least time between two lines of progress. */
export const PROGRESS_INTERVAL_MS = 5000;

/** Gives a test that passes at most once in `intervalMs`. It passes at once, unless `last` says when it last did. */
export function throttle(intervalMs: number, last = -Infinity): () => boolean {
  return () => {
    const now = performance.now();
    if (now - last < intervalMs) return false;
    last = now;
    return true;
  };
}

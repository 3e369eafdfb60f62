import { HttpError } from './request.js';

export interface RetryOptions {
  /** Further tries after a 429, a 5xx, a timeout or a lost connection. Default 6. */
  retries?: number;
  /** The first pause, which doubles each time. A `Retry-After` header can lengthen it. Default 250. */
  retryDelayMs?: number;
  /** Fail at once if the pauses of one call would come to more than this. Default: no limit. */
  patienceMs?: number;
  onRetry?: (error: HttpError, retry: number, delayMs: number) => void;
  signal?: AbortSignal;
}

const MAX_BACKOFF_MS = 30_000;
const MAX_RETRY_AFTER_MS = 120_000;

function isTransient(error: unknown): error is HttpError {
  if (!(error instanceof HttpError) || error.code === 'not_configured' || error.isFinal) return false;
  // OpenRouter asks for a wait so.
  if (error.status === 402) return error.retryAfterMs !== undefined;
  return error.status === 408 || error.status === 429 || error.status >= 500;
}

function pause(ms: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const wake = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', wake);
      resolve();
    };
    const timer = setTimeout(wake, signal?.aborted ? 0 : ms);
    signal?.addEventListener('abort', wake);
  });
}

/** Repeats `call`, which must be safe to repeat, a bounded number of times. */
export async function withRetries<T>(call: () => Promise<T>, options: RetryOptions): Promise<T> {
  const { retries = 6, retryDelayMs = 250, patienceMs = Infinity, onRetry, signal } = options;
  let pausedMs = 0;
  for (let retry = 0; ; retry++) {
    signal?.throwIfAborted();
    try {
      return await call();
    } catch (error) {
      if (!isTransient(error)) throw error;
      if (retry >= retries) {
        // Calls that shared a connection share its error.
        if (retry > 0 && !error.message.endsWith(' times)')) error.message += ` (tried ${retry + 1} times)`;
        throw error;
      }
      // Jitter keeps clients that failed together from coming back together.
      const backoff = Math.min(retryDelayMs * 2 ** retry, MAX_BACKOFF_MS) * (0.75 + Math.random() / 2);
      const delayMs = Math.min(Math.max(error.retryAfterMs ?? 0, backoff), MAX_RETRY_AFTER_MS);
      pausedMs += Math.max(delayMs, error.retryAfterMs ?? 0);
      if (pausedMs > patienceMs) throw error;
      onRetry?.(error, retry + 1, delayMs);
      await pause(delayMs, signal);
    }
  }
}

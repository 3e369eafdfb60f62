// What the process that holds miniflare and its parent both know.
import type { BundledTask } from '../../shared/task-bundle.js';

/** A test holds this equal to the date in wrangler.toml. */
export const COMPATIBILITY_DATE = '2026-04-01';
/** Without this, a Worker is not told that its caller has hung up. */
export const COMPATIBILITY_FLAGS = ['enable_request_signal'];

export interface HostRequest {
  port: number;
  host?: string;
  bindings: Record<string, string | number | boolean>;
  /** Simulates a `ratelimits` binding named RATE_LIMITER. */
  rateLimit?: { limit: number; period: 10 | 60 };
  /** The file to append records to, and the file of the operator's function that redacts them. */
  record?: { path: string; redact?: string };
  /** The Worker's bundle. Default: the one that `npm run build` writes. */
  bundle?: string;
  tasks?: BundledTask[];
}
export type HostReply = { url: string } | { error: string; isTaskFault?: boolean };

/** Whether the Worker at `url` answers within a few seconds. */
export function answers(url: string): Promise<boolean> {
  return fetch(`${url}/health`, { signal: AbortSignal.timeout(3000) }).then(
    (response) => response.text().then(() => true),
    () => false,
  );
}

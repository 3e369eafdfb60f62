import type { Context } from 'hono';
import { HEARTBEAT_MS, type ReplyFormat, respondWhenReady } from '../shared/http/respond.js';
import { type EdgeEnv, seconds } from './bindings.js';

/** For work that may wait for a learner or a task: heartbeats keep the connection open meanwhile. */
export function respondSlowly<Reply extends object>(
  c: Context<EdgeEnv>,
  work: (signal: AbortSignal) => Promise<Reply>,
  format?: ReplyFormat<Reply>,
): Promise<Response> {
  return respondWhenReady(
    c.req.raw,
    work,
    seconds(c.env, 'HEARTBEAT_SECONDS', HEARTBEAT_MS / 1000) * 1000,
    c.get('catalogue').pacer,
    format,
  );
}

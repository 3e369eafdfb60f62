import type { MiddlewareHandler } from 'hono';

const PATIENCE_MS = 1000;

/**
 * Discards what is left of a refused request's body. Otherwise workerd closes the connection under a caller that is
 * still sending, who then sees a reset in place of the 401 or 413.
 */
export const drainBody: MiddlewareHandler = async (c, next) => {
  await next();
  const { body } = c.req.raw;
  if (c.res.ok || !body || body.locked) return;
  const reader = body.getReader();
  const timer = setTimeout(() => reader.cancel().catch(() => {}), PATIENCE_MS);
  try {
    while (!(await reader.read()).done);
  } catch {
    // The caller has gone or stalled, and the refusal stands.
  } finally {
    clearTimeout(timer);
  }
};

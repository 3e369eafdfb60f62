import type { MiddlewareHandler } from 'hono';

/** The refusal is sent anyway after this long without a byte, or this long in all. */
const SILENCE_MS = 1000;
const TOTAL_MS = 10_000;

/**
 * Discards what is left of a refused request's body. Otherwise workerd closes the connection under a caller that is
 * still sending, who then sees a reset in place of the 401 or 413.
 */
export const drainBody: MiddlewareHandler = async (c, next) => {
  await next();
  const { body } = c.req.raw;
  if (c.res.ok || !body || body.locked) return;
  const reader = body.getReader();
  const deadline = Date.now() + TOTAL_MS;
  let timer: ReturnType<typeof setTimeout> | undefined;
  try {
    do {
      clearTimeout(timer);
      timer = setTimeout(() => reader.cancel().catch(() => {}), SILENCE_MS);
    } while (!(await reader.read()).done && Date.now() < deadline);
  } catch {
    // The caller has gone or stalled, and the refusal stands.
  } finally {
    clearTimeout(timer);
  }
};

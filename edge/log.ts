import type { Context, MiddlewareHandler } from 'hono';
import type { EdgeEnv } from './bindings.js';
import { codeOf, speaksAnthropic } from './errors.js';

/** One line of JSON. It takes an error's code and never its message, which may quote an answer. */
export function log(c: Context<EdgeEnv>, event: string, fields: object, error?: unknown): void {
  if (String(c.env?.LOG_REQUESTS) === 'false') return;
  const code = error && codeOf(error);
  console.log(JSON.stringify({ event, requestId: c.get('requestId'), ...fields, code }));
}

export const logRequests: MiddlewareHandler<EdgeEnv> = async (c, next) => {
  const started = Date.now();
  await next();
  // Hono's middleware sets this only on replies that are made through the context.
  c.header('x-request-id', c.get('requestId'));
  if (speaksAnthropic(c)) c.header('request-id', c.get('requestId'));
  const { status } = c.res;
  // An unknown path is the caller's own text, and could hold a key pasted in the wrong place.
  const path =
    status === 404 || c.req.method === 'OPTIONS' ? undefined : c.req.path.replace(/^(\/v1\/models\/).+/, '$1');
  log(c, 'request', { method: c.req.method, path, status, ms: Date.now() - started, key: c.get('key') }, c.error);
};

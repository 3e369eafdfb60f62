import type { MiddlewareHandler } from 'hono';
import { cors } from 'hono/cors';
import { type Bindings, type EdgeEnv, listIn } from './bindings.js';

export function allowsOrigin(env: Bindings, origin: string): boolean {
  return listIn(env.CORS_ORIGINS).some((allowed) => allowed === '*' || allowed.replace(/\/$/, '') === origin);
}

const listedOrigins = cors({
  origin: (origin, c) => (allowsOrigin(c.env, origin) ? origin : null),
  allowMethods: ['GET', 'POST'],
  // Any header that a listed origin asks for is allowed, since OpenAI's and Anthropic's clients add their own.
  exposeHeaders: ['Retry-After', 'X-Request-Id', 'Request-Id', 'X-Should-Retry'],
  maxAge: 600,
});

/** Does nothing until CORS_ORIGINS is set. */
export const optionalCors: MiddlewareHandler<EdgeEnv> = (c, next) =>
  c.env?.CORS_ORIGINS ? listedOrigins(c, next) : next();

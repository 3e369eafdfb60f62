import type { Context, MiddlewareHandler } from 'hono';
import { VerkError } from '../shared/errors.js';
import { bearerOf, secretIndex } from '../shared/http/bearer.js';
import { isLoopback } from '../shared/http/loopback.js';
import { type EdgeEnv, listIn, notConfigured } from './bindings.js';
import { allowsOrigin } from './cors.js';
import { speaksAnthropic } from './errors.js';

/** A web page can reach loopback too: by pointing its own domain there, or by a POST that needs no preflight. */
function isLocalCaller(c: Context<EdgeEnv>): boolean {
  const url = new URL(c.req.url);
  const origin = c.req.header('origin') ?? url.origin;
  return isLoopback(url) && (origin === url.origin || allowsOrigin(c.env, origin));
}

/** `verifier` routes can be opened to all. A `relay` route spends a GPU or money, or holds a socket, so it cannot. */
export function requireKey(route: 'verifier' | 'relay'): MiddlewareHandler<EdgeEnv> {
  return async (c, next) => {
    const keys = listIn(c.env.API_KEYS);
    // Anthropic's clients send their key in a header of their own, and may send a bearer token beside it.
    const borne = await secretIndex(bearerOf(c.req.raw), keys);
    const index = borne >= 0 ? borne : await secretIndex(c.req.header('x-api-key'), keys);
    if (index >= 0) {
      c.set('key', index + 1);
      return next();
    }
    if (c.env.TRUST_LOOPBACK === true && isLocalCaller(c)) return next();
    if (route === 'verifier' && String(c.env.OPEN_VERIFIERS) === 'true') return next();

    if (keys.length > 0) {
      const how = speaksAnthropic(c) ? 'x-api-key: send' : 'Authorization: send "Bearer" and';
      throw new VerkError('unauthorized', `${how} one of the keys in API_KEYS`, 401);
    }
    if (c.env.TRUST_LOOPBACK === true) {
      throw new VerkError('forbidden', 'Host must be loopback, and Origin one given to `verk serve --cors`', 403);
    }
    throw notConfigured('this Worker has no key; set one with `npx wrangler secret put API_KEYS`');
  };
}

import type { MiddlewareHandler } from 'hono';
import { VerkError } from '../shared/errors.js';
import { bearsOneOf } from '../shared/http/bearer.js';
import type { EdgeEnv } from './bindings.js';

const LOOPBACK_HOSTS = ['127.0.0.1', 'localhost', '[::1]'];

/** `verifier` routes can be opened to all. The `relay` spends the learner's GPU, so it cannot. */
export function requireKey(route: 'verifier' | 'relay'): MiddlewareHandler<EdgeEnv> {
  return async (c, next) => {
    // Looking at the host also keeps out a web page that points its own domain at 127.0.0.1.
    if (c.env.TRUST_LOOPBACK === true && LOOPBACK_HOSTS.includes(new URL(c.req.url).hostname)) return next();
    if (route === 'verifier' && String(c.env.OPEN_VERIFIERS) === 'true') return next();

    const keys = (c.env.API_KEYS ?? '').split(/[\s,]+/).filter(Boolean);
    if (keys.length === 0) {
      throw new VerkError(
        'not_configured',
        'this Worker has no key; set one with `npx wrangler secret put API_KEYS`',
        503,
      );
    }
    if (!(await bearsOneOf(c.req.raw, keys))) {
      throw new VerkError('unauthorized', 'Authorization: send "Bearer" and one of the keys in API_KEYS', 401);
    }
    return next();
  };
}

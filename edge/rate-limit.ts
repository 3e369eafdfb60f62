import type { MiddlewareHandler } from 'hono';
import { VerkError } from '../shared/errors.js';
import { type EdgeEnv, seconds } from './bindings.js';

/** Counts by key, or by address for a caller without one. It follows the key check, so strangers use up no quota. */
export const rateLimit: MiddlewareHandler<EdgeEnv> = async (c, next) => {
  if (!c.env.RATE_LIMITER) return next();
  const key = c.get('key') ? `key ${c.get('key')}` : `address ${c.req.header('cf-connecting-ip')}`;
  if ((await c.env.RATE_LIMITER.limit({ key })).success) return next();

  const wait = Math.ceil(seconds(c.env, 'RATE_LIMIT_PERIOD_SECONDS', 60));
  c.res.headers.set('retry-after', `${wait}`);
  throw new VerkError('rate_limited', `too many requests; try again in ${wait} s`, 429);
};

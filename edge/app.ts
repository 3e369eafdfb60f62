import { Hono } from 'hono';
import { VerkError } from '../shared/errors.js';
import { errorResponse } from '../shared/http/respond.js';
import { requireKey } from './auth.js';
import type { EdgeEnv } from './bindings.js';
import { advantages } from './routes/advantages.js';
import { health } from './routes/health.js';
import { problems } from './routes/problems.js';
import { rollouts } from './routes/rollouts.js';
import { verifyItems } from './routes/verify.js';

export const app = new Hono<EdgeEnv>()
  .get('/health', health)
  .post('/v1/problems', requireKey('verifier'), problems)
  .post('/v1/verify', requireKey('verifier'), verifyItems)
  .post('/v1/advantages', requireKey('verifier'), advantages)
  .post('/v1/rollouts', requireKey('relay'), rollouts)
  .notFound((c) => errorResponse(new VerkError('not_found', `no route ${c.req.method} ${c.req.path}`, 404)))
  .onError(errorResponse);

import { Hono } from 'hono';
import { methodNotAllowed } from 'hono/method-not-allowed';
import { requestId } from 'hono/request-id';
import { VerkError } from '../shared/errors.js';
import { errorResponse } from '../shared/http/respond.js';
import { requireKey } from './auth.js';
import type { EdgeEnv } from './bindings.js';
import { optionalCors } from './cors.js';
import { drainBody } from './drain.js';
import { logRequests } from './log.js';
import { playground } from './playground/routes.js';
import { rateLimit } from './rate-limit.js';
import { advantages } from './routes/advantages.js';
import { health } from './routes/health.js';
import { openapi } from './routes/openapi.js';
import { problems } from './routes/problems.js';
import { prompts } from './routes/prompts.js';
import { rollouts } from './routes/rollouts.js';
import { verifyItems } from './routes/verify.js';

function wrongMethod(method: string, allowed: string[]): Response {
  const response = errorResponse(new VerkError('method_not_allowed', `use ${allowed[0]}, not ${method}`, 405));
  response.headers.set('allow', allowed.join(', '));
  return response;
}

export const app = new Hono<EdgeEnv>();

app
  .use(requestId({ limitLength: 64 }), logRequests, drainBody, optionalCors)
  .use(methodNotAllowed({ app, onMethodNotAllowed: (c, allowed) => wrongMethod(c.req.method, allowed) }))
  .route('/', playground)
  .get('/health', health)
  .get('/openapi.json', openapi)
  .post('/v1/problems', requireKey('verifier'), rateLimit, problems)
  .post('/v1/prompts', requireKey('verifier'), rateLimit, prompts)
  .post('/v1/verify', requireKey('verifier'), rateLimit, verifyItems)
  .post('/v1/advantages', requireKey('verifier'), rateLimit, advantages)
  .post('/v1/rollouts', requireKey('relay'), rateLimit, rollouts)
  .notFound((c) => errorResponse(new VerkError('not_found', `no route ${c.req.path}; see /openapi.json`, 404)))
  .onError(errorResponse);

import { Hono, type MiddlewareHandler } from 'hono';
import { methodNotAllowed } from 'hono/method-not-allowed';
import { requestId } from 'hono/request-id';
import { VerkError } from '../shared/errors.js';
import { errorResponse } from '../shared/http/respond.js';
import { requireKey } from './auth.js';
import type { EdgeEnv } from './bindings.js';
import { Catalogue, type WorkerEnvironment } from './catalogue.js';
import { optionalCors } from './cors.js';
import { drainBody } from './drain.js';
import { logRequests } from './log.js';
import { Pacer } from './pacer.js';
import { playground } from './playground/routes.js';
import { rateLimit } from './rate-limit.js';
import { advantages } from './routes/advantages.js';
import { demonstrations } from './routes/demonstrations.js';
import { describeEnvironment } from './routes/describe.js';
import { health } from './routes/health.js';
import { openapi } from './routes/openapi.js';
import { problems } from './routes/problems.js';
import { prompts } from './routes/prompts.js';
import { relaySocket } from './routes/relay.js';
import { rollouts } from './routes/rollouts.js';
import { rows } from './routes/rows.js';
import { verifyItems } from './routes/verify.js';
import { servedTasks } from './tasks/server-runner.js';

function wrongMethod(method: string, allowed: string[]): Response {
  const response = errorResponse(new VerkError('method_not_allowed', `use ${allowed[0]}, not ${method}`, 405));
  response.headers.set('allow', allowed.join(', '));
  return response;
}

/** The Worker, with the operator's `own` environments. Each is made anew for a request, whose calls it batches. */
export function appWith(own: readonly ((pacer: Pacer) => WorkerEnvironment)[]): Hono<EdgeEnv> {
  const catalogue: MiddlewareHandler<EdgeEnv> = (c, next) => {
    const pacer = new Pacer();
    c.set('catalogue', new Catalogue([...own.map((make) => make(pacer)), ...servedTasks(c.env ?? {})], pacer));
    return next();
  };
  const verifier = [requireKey('verifier'), rateLimit, catalogue] as const;
  const app = new Hono<EdgeEnv>();
  app
    .use(requestId({ limitLength: 64 }), logRequests, drainBody, optionalCors)
    .use(methodNotAllowed({ app, onMethodNotAllowed: (c, allowed) => wrongMethod(c.req.method, allowed) }))
    .route('/', playground)
    .get('/health', health)
    .get('/openapi.json', catalogue, openapi())
    .post('/v1/describe', ...verifier, describeEnvironment)
    .post('/v1/problems', ...verifier, problems)
    .post('/v1/rows', ...verifier, rows)
    .post('/v1/prompts', ...verifier, prompts)
    .post('/v1/demonstrations', ...verifier, demonstrations)
    .post('/v1/verify', ...verifier, verifyItems)
    .post('/v1/advantages', ...verifier, advantages)
    .post('/v1/rollouts', requireKey('relay'), rateLimit, catalogue, rollouts)
    .get('/v1/relay', requireKey('relay'), rateLimit, catalogue, relaySocket)
    .notFound((c) => errorResponse(new VerkError('not_found', `no route ${c.req.path}; see /openapi.json`, 404)))
    .onError(errorResponse);
  return app;
}

export const app = /* @__PURE__ */ appWith([]);

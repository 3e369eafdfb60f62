import { Hono, type MiddlewareHandler } from 'hono';
import { methodNotAllowed } from 'hono/method-not-allowed';
import { requestId } from 'hono/request-id';
import { messagesAdapter } from '../shared/anthropic/adapter.js';
import { chatAdapter } from '../shared/openai/chat-adapter.js';
import { responsesAdapter } from '../shared/openai/responses/adapter.js';
import type { Redact } from '../shared/records.js';
import type { Serving } from '../shared/schemas/serving.js';
import { requireKey } from './auth.js';
import type { EdgeEnv } from './bindings.js';
import { Catalogue } from '../shared/tasks/catalogue.js';
import type { OwnTask } from '../shared/tasks/own-task.js';
import { optionalCors } from './cors.js';
import { drainBody } from './drain.js';
import { failed, noRoute, wrongMethod } from './errors.js';
import { logRequests } from './log.js';
import { Pacer } from '../shared/tasks/pacer.js';
import { playground } from './playground/routes.js';
import { rateLimit } from './rate-limit.js';
import { advantages } from './routes/advantages.js';
import { chatRoute } from './routes/chat.js';
import { demonstrations } from './routes/demonstrations.js';
import { describeEnvironment } from './routes/describe.js';
import { listEnvironments } from './routes/environments.js';
import { health } from './routes/health.js';
import { listModels, oneModel } from './routes/models.js';
import { openapi } from './routes/openapi.js';
import { problems } from './routes/problems.js';
import { prompts } from './routes/prompts.js';
import { relaySocket } from './routes/relay.js';
import { rollouts } from './routes/rollouts.js';
import { rows } from './routes/rows.js';
import { servedRun } from './routes/serving.js';
import { verifyItems } from './routes/verify.js';
import { pythonTasks } from './python-tasks.js';

/** The Worker, with the operator's `own` tasks. Each is loaded anew for a request, whose calls it batches. */
export function appWith(own: readonly OwnTask[], serving?: Serving, redact?: Redact): Hono<EdgeEnv> {
  const catalogue: MiddlewareHandler<EdgeEnv> = (c, next) => {
    const host = { pacer: new Pacer(), variables: c.env ?? {}, signal: c.req.raw.signal };
    const tasks = [...own.map((task) => task.load(host)), ...pythonTasks(host.variables, host.pacer)];
    c.set('catalogue', new Catalogue(tasks, host.pacer));
    c.set('serving', serving);
    c.set('redact', redact);
    return next();
  };
  const verifier = [requireKey('verifier'), rateLimit, catalogue] as const;
  const relay = [requireKey('relay'), rateLimit, catalogue] as const;
  const app = new Hono<EdgeEnv>();
  app
    .use(requestId({ limitLength: 64 }), logRequests, drainBody, optionalCors)
    .use(methodNotAllowed({ app, onMethodNotAllowed: wrongMethod }))
    .route('/', playground)
    .get('/health', health)
    .get('/openapi.json', catalogue, openapi())
    .get('/v1/environments', ...verifier, listEnvironments)
    .get('/v1/serving', ...relay, servedRun)
    .post('/v1/describe', ...verifier, describeEnvironment)
    .post('/v1/problems', ...verifier, problems)
    .post('/v1/rows', ...verifier, rows)
    .post('/v1/prompts', ...verifier, prompts)
    .post('/v1/demonstrations', ...verifier, demonstrations)
    .post('/v1/verify', ...verifier, verifyItems)
    .post('/v1/advantages', ...verifier, advantages)
    .post('/v1/rollouts', ...relay, rollouts)
    .get('/v1/relay', ...relay, relaySocket)
    .post('/v1/chat/completions', ...relay, chatRoute(chatAdapter))
    .post('/v1/responses', ...relay, chatRoute(responsesAdapter))
    .post('/v1/messages', ...relay, chatRoute(messagesAdapter))
    .get('/v1/models', ...relay, listModels)
    .get('/v1/models/:model{.+}', ...relay, oneModel)
    .notFound((c) =>
      noRoute(
        c,
        app.routes.map(({ path }) => path),
      ),
    )
    .onError(failed);
  return app;
}

export const app = /* @__PURE__ */ appWith([]);

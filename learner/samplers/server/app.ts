import { Hono } from 'hono';
import { VerkError } from '../../../shared/errors.js';
import { bearsOneOf } from '../../../shared/http/bearer.js';
import { readJsonBody } from '../../../shared/http/read-body.js';
import { errorResponse, respondWhenReady } from '../../../shared/http/respond.js';
import { generateRequestSchema } from '../../../shared/schemas/generate.js';
import { VERSION } from '../../../shared/version.js';
import type { PolicyHost } from '../versioned-sampler.js';

/** Above the edge's own limit, because the relay adds each sample's history to what it was sent. */
const MAX_BODY_BYTES = 128 * 1024 * 1024;

/** The service that the relay calls. */
export function learnerApp(host: PolicyHost, token: string, heartbeatMs?: number): Hono {
  return new Hono()
    .get('/health', (c) => c.json({ status: 'ok', version: VERSION }))
    .post('/v1/generate', async (c) => {
      if (!(await bearsOneOf(c.req.raw, [token]))) {
        throw new VerkError('unauthorized', 'Authorization: send "Bearer" and the learner\'s token', 401);
      }
      const request = await readJsonBody(c.req.raw, generateRequestSchema, MAX_BODY_BYTES);
      const generate = (signal: AbortSignal): Promise<object> =>
        host.generate(request, signal).catch((error: unknown) => {
          throw signal.aborted ? new VerkError('cancelled', 'the caller went away', 499) : error;
        });
      return respondWhenReady(c.req.raw, generate, heartbeatMs);
    })
    .notFound((c) => errorResponse(new VerkError('not_found', `no route ${c.req.method} ${c.req.path}`, 404)))
    .onError((error) => errorResponse(error));
}

import { Hono } from 'hono';
import { VerkError } from '../../../shared/errors.js';
import { bearsOneOf } from '../../../shared/http/bearer.js';
import { readJsonBody } from '../../../shared/http/read-body.js';
import { errorResponse, respondWhenReady } from '../../../shared/http/respond.js';
import type { Sampler } from '../../../shared/rollouts/sampler.js';
import { type GenerateReply, type GenerateRequest, generateRequestSchema } from '../../../shared/schemas/generate.js';
import { VERSION } from '../../../shared/version.js';
import { stalePolicy } from '../versioned-sampler.js';

/** Above the edge's own limit, because the relay adds each sample's history to what it was sent. */
const MAX_BODY_BYTES = 128 * 1024 * 1024;

export type ServedSampler = Pick<Sampler, 'version' | 'sample'>;

async function generate(
  sampler: ServedSampler | undefined,
  { policyVersion, sampling, groups }: GenerateRequest,
  signal: AbortSignal,
): Promise<GenerateReply> {
  const version = sampler?.version;
  if (!sampler || version === undefined || (policyVersion ?? version) !== version) {
    throw stalePolicy(`${policyVersion ?? 'any'} was asked for, but the learner holds ${version ?? 'none yet'}`);
  }
  const requests = groups.flatMap(({ samples, ...group }) => samples.map((sample) => ({ ...group, ...sample })));
  const sampled = (await sampler.sample(requests, sampling, signal)).map(({ context, ...completion }) => completion);
  return { policyVersion: version, completions: groups.map(({ samples }) => sampled.splice(0, samples.length)) };
}

/** The service that a Worker calls for attempts. `current` gives the sampler that answers now. */
export function samplerApp(current: () => ServedSampler | undefined, token: string, heartbeatMs?: number): Hono {
  return new Hono()
    .get('/health', (c) => c.json({ status: 'ok', version: VERSION }))
    .post('/v1/generate', async (c) => {
      if (!(await bearsOneOf(c.req.raw, [token]))) {
        throw new VerkError('unauthorized', 'Authorization: send "Bearer" and the learner\'s token', 401);
      }
      const request = await readJsonBody(c.req.raw, generateRequestSchema, MAX_BODY_BYTES);
      const answer = (signal: AbortSignal): Promise<object> =>
        generate(current(), request, signal).catch((error: unknown) => {
          throw signal.aborted ? new VerkError('cancelled', 'the caller went away', 499) : error;
        });
      return respondWhenReady(c.req.raw, answer, heartbeatMs);
    })
    .notFound((c) => errorResponse(new VerkError('not_found', `no route ${c.req.method} ${c.req.path}`, 404)))
    .onError((error) => errorResponse(error));
}

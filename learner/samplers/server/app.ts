import { Hono } from 'hono';
import { VerkError } from '../../../shared/errors.js';
import { bearsOneOf } from '../../../shared/http/bearer.js';
import { readJsonBody } from '../../../shared/http/read-body.js';
import { cancelled, respondWhenReady } from '../../../shared/http/respond.js';
import { modelNamed } from '../../../shared/openai/completion.js';
import { errorResponseAt, eventStream } from '../../../shared/openai/respond.js';
import { chatKeepsDigits, chatRequestSchema } from '../../../shared/openai/wire.js';
import type { Sampler } from '../../../shared/rollouts/sampler.js';
import { type GenerateReply, type GenerateRequest, generateRequestSchema } from '../../../shared/schemas/generate.js';
import type { Serving } from '../../../shared/schemas/serving.js';
import { VERSION } from '../../../shared/version.js';
import { stalePolicy } from '../versioned-sampler.js';
import { type ChatModel, chatWork } from './chat.js';

/** Above the edge's own limit, because the relay adds each sample's history to what it was sent. */
const MAX_BODY_BYTES = 128 * 1024 * 1024;

export type ServedSampler = Pick<Sampler, 'version' | 'sample'> & { chat?: ChatModel; serving?: Serving };

async function generate(
  sampler: ServedSampler | undefined,
  { policyVersion, sampling, groups }: GenerateRequest,
  signal: AbortSignal,
): Promise<GenerateReply> {
  const version = sampler?.version;
  if (!sampler || version === undefined || (policyVersion ?? version) !== version) {
    throw stalePolicy(`${policyVersion ?? 'any'} was asked for, but the learner holds ${version ?? 'none yet'}`);
  }
  const requests = groups.flatMap(({ samples, ...group }) =>
    samples.map(({ seed, history }) => ({
      ...group,
      seed,
      history: history.map(({ text, ...failed }) => ({ ...failed, response: text })),
    })),
  );
  const sampled = (await sampler.sample(requests, sampling, signal)).map((each) => {
    if ('error' in each) return { error: each.error };
    const { tokens, logProbs, finishReason, response, message, context } = each;
    return { tokens, logProbs, finishReason, text: response, message, promptTokens: context?.length };
  });
  return { policyVersion: version, completions: groups.map(({ samples }) => sampled.splice(0, samples.length)) };
}

/** Work that fails because its caller has gone is no fault to be logged. */
const untilGone =
  <T>(work: (signal: AbortSignal) => Promise<T>) =>
  (signal: AbortSignal): Promise<T> =>
    work(signal).catch((error: unknown) => Promise.reject(signal.aborted ? cancelled() : error));

/** The service that a Worker calls for attempts. `current` gives the sampler that answers now. */
export function samplerApp(current: () => ServedSampler | undefined, token: string, heartbeatMs?: number): Hono {
  const chatting = (): Required<Pick<ServedSampler, 'chat' | 'sample'>> => {
    const sampler = current();
    if (sampler?.chat) return { chat: sampler.chat, sample: (...call) => sampler.sample(...call) };
    throw new VerkError('not_found', 'a run that is training takes no chats; serve it with `verk sampler`', 404);
  };
  return new Hono()
    .get('/health', (c) => c.json({ status: 'ok', version: VERSION }))
    .use('/v1/*', async (c, next) => {
      if (await bearsOneOf(c.req.raw, [token])) return next();
      throw new VerkError('unauthorized', 'Authorization: send "Bearer" and the learner\'s token', 401);
    })
    .post('/v1/generate', async (c) => {
      const request = await readJsonBody(c.req.raw, generateRequestSchema, { maxBytes: MAX_BODY_BYTES });
      return respondWhenReady(
        c.req.raw,
        untilGone((signal) => generate(current(), request, signal)),
        heartbeatMs,
      );
    })
    .get('/v1/serving', (c) => c.json(current()?.serving ?? {}))
    .get('/v1/models', (c) => c.json({ object: 'list', data: [modelNamed(chatting().chat.name, 'verk')] }))
    .post('/v1/chat/completions', async (c) => {
      const request = await readJsonBody(c.req.raw, chatRequestSchema, { keepsDigits: chatKeepsDigits });
      const { chat, sample } = chatting();
      const work = untilGone(chatWork(request, chat, sample));
      return respondWhenReady(c.req.raw, work, heartbeatMs, {}, request.stream ? eventStream(request) : undefined);
    })
    .notFound((c) =>
      errorResponseAt(c.req.path, new VerkError('not_found', `no route ${c.req.method} ${c.req.path}`, 404)),
    )
    .onError((error, c) => errorResponseAt(c.req.path, error));
}

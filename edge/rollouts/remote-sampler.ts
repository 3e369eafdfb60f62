import { chunks } from '../../shared/arrays.js';
import { messageOf, VerkError } from '../../shared/errors.js';
import { baseUrl, HttpError, requestJson } from '../../shared/http/request.js';
import { LIMITS } from '../../shared/limits.js';
import type { Generate } from '../../shared/rollouts/play.js';
import {
  DEFAULT_MAX_TOKENS,
  type GenerateReply,
  generateReplySchema,
  type GenerateRequest,
} from '../../shared/schemas/generate.js';
import { sum } from '../../shared/statistics.js';
import { type Bindings, notConfigured, seconds } from '../bindings.js';
import { budget } from './budget.js';

type Completions = GenerateReply['completions'][number];

const DEFAULT_TIMEOUT_SECONDS = 90;

/** The learner's refusals of the request pass through. Its other failures are the gateway's, not the caller's. */
function asRelayError(error: unknown): unknown {
  if (error instanceof VerkError && error.code === 'invalid_key') return notConfigured(error.message);
  if (!(error instanceof HttpError) || [409, 413, 422].includes(error.status)) return error;
  if (error.status === 401) return notConfigured("the learner refused this Worker's LEARNER_TOKEN");
  if (error.code === 'timeout') return new VerkError('learner_timeout', error.message, 504);
  return new VerkError('learner_failed', error.message, 502);
}

/** A call is in memory as bytes, text and values at once, so a round that sends and gets more tokens goes in parts. */
const PART_TOKENS = LIMITS.rolloutTokens / 2;

async function inParts(request: GenerateRequest, ask: Generate): ReturnType<Generate> {
  const { groups, sampling } = request;
  const all = groups.flatMap(({ samples }, group) => samples.map((sample) => ({ group, sample })));
  const cap = sampling.maxTokens ?? (groups[0].prompt.messages ? DEFAULT_MAX_TOKENS : 1);
  const sent = sum(all.flatMap(({ sample }) => sample.history.map(({ tokens }) => tokens.length)));
  if (sent + all.length * cap <= PART_TOKENS) return ask(request);
  const whole = { policyVersion: request.policyVersion, completions: groups.map((): Completions => []) };
  for (const part of chunks(all, Math.ceil(all.length / 4))) {
    const asked = [...new Set(part.map(({ group }) => group))];
    const { policyVersion, completions } = await ask({
      policyVersion: whole.policyVersion,
      sampling,
      groups: asked.map((g) => ({
        ...groups[g],
        samples: part.flatMap(({ group, sample }) => (group === g ? sample : [])),
      })),
    });
    whole.policyVersion = policyVersion;
    asked.forEach((g, index) => whole.completions[g].push(...completions[index]));
  }
  return whole as GenerateReply;
}

/** The address comes from the Worker's configuration alone. The relay does not retry: the caller repeats the call. */
export function connectLearner(env: Bindings, signal: AbortSignal): Generate {
  if (!env.LEARNER_URL || !env.LEARNER_TOKEN) {
    throw notConfigured(
      'no learner is attached; set LEARNER_URL and LEARNER_TOKEN, or run `verk serve --learner URL` locally',
    );
  }
  const silenceMs = seconds(env, 'LEARNER_TIMEOUT_SECONDS', DEFAULT_TIMEOUT_SECONDS) * 1000;
  let url: string;
  try {
    url = `${baseUrl(env.LEARNER_URL, 'LEARNER_URL')}/v1/generate`;
  } catch (error) {
    throw notConfigured(messageOf(error));
  }
  const fetch = env.LEARNER_VPC?.fetch.bind(env.LEARNER_VPC);
  const onBytes = budget("the size of the learner's replies in bytes", LIMITS.learnerBytes);
  const call = { peer: 'the learner', url, bearer: env.LEARNER_TOKEN.trim(), silenceMs, onBytes, signal, fetch };

  const ask: Generate = async (request) => {
    const schema = generateReplySchema.refine(
      ({ completions }) =>
        completions.length === request.groups.length &&
        completions.every((group, g) => group.length === request.groups[g].samples.length),
      'not one completion for each sample',
    );
    const reply = await requestJson({ ...call, body: request }, schema).catch((error: unknown) => {
      throw asRelayError(error);
    });
    // The learner should have refused. One that did not must still not mix two policies in a step.
    if (request.policyVersion !== undefined && reply.policyVersion !== request.policyVersion) {
      const message = `policyVersion: asked for ${request.policyVersion}, but the learner used ${reply.policyVersion}`;
      throw new VerkError('stale_policy', message, 409);
    }
    return reply;
  };
  return (request) => inParts(request, ask);
}

import { chunks } from '../../shared/arrays.js';
import { errorBody, messageOf, VerkError } from '../../shared/errors.js';
import { baseUrl, type HttpCall, HttpError, requestJson } from '../../shared/http/request.js';
import { LIMITS } from '../../shared/limits.js';
import type { AttemptRequest, Sampled, Sampler } from '../../shared/rollouts/sampler.js';
import {
  DEFAULT_MAX_TOKENS,
  generateReplySchema,
  type GenerateReply,
  type Sampling,
} from '../../shared/schemas/generate.js';
import { sum } from '../../shared/statistics.js';
import { type Bindings, notConfigured, seconds } from '../bindings.js';
import { budget } from '../../shared/rollouts/budget.js';

const DEFAULT_TIMEOUT_SECONDS = 90;
/** A call is in memory as bytes, text and values at once, so a round that sends and gets more tokens goes in parts. */
const PART_TOKENS = LIMITS.rolloutTokens / 2;

/** The learner's refusals of the request pass through. Its other failures are the gateway's, not the caller's. */
function asRelayError(error: unknown): unknown {
  if (error instanceof VerkError && error.code === 'invalid_key') return notConfigured(error.message);
  if (!(error instanceof HttpError) || [409, 413, 422].includes(error.status)) return error;
  if (error.status === 401) return notConfigured("the learner refused this Worker's LEARNER_TOKEN");
  if (error.code === 'timeout') return new VerkError('learner_timeout', error.message, 504);
  return new VerkError('learner_failed', error.message, 502);
}

type PromptGroup = Omit<AttemptRequest, 'seed' | 'history'> & { samples: object[] };

function sampledOf(completion: GenerateReply['completions'][number][number]): Sampled {
  if ('error' in completion) return completion;
  const { text, ...sampled } = completion;
  const { tokens, logProbs = tokens } = sampled;
  if (logProbs.length === tokens.length) return { ...sampled, response: text };
  const message = `the learner sent ${logProbs.length} log-probs for ${tokens.length} tokens`;
  return errorBody(new VerkError('bad_reply', message));
}

/** On the wire, the requests on one prompt share it. */
function byPrompt(requests: AttemptRequest[]): PromptGroup[] {
  const groups: PromptGroup[] = [];
  for (const { prompt, tokenRules, historyMode, seed, history } of requests) {
    if (groups.at(-1)?.prompt !== prompt) groups.push({ prompt, tokenRules, historyMode, samples: [] });
    const past = history.map(({ response, ...failed }) => ({ ...failed, text: response }));
    groups[groups.length - 1].samples.push({ seed, history: past });
  }
  return groups;
}

export function learnerCall(env: Bindings, path: string): HttpCall {
  if (!env.LEARNER_URL || !env.LEARNER_TOKEN) {
    throw notConfigured(
      'no learner is attached; set LEARNER_URL and LEARNER_TOKEN, or run `verk serve --learner URL` locally',
    );
  }
  const silenceMs = seconds(env, 'LEARNER_TIMEOUT_SECONDS', DEFAULT_TIMEOUT_SECONDS) * 1000;
  let url: string;
  try {
    url = `${baseUrl(env.LEARNER_URL, 'LEARNER_URL')}${path}`;
  } catch (error) {
    throw notConfigured(messageOf(error));
  }
  const fetch = env.LEARNER_VPC?.fetch.bind(env.LEARNER_VPC);
  const onBytes = budget("the size of the learner's replies in bytes", LIMITS.learnerBytes);
  return { peer: 'the learner', url, bearer: env.LEARNER_TOKEN.trim(), silenceMs, onBytes, fetch };
}

/** The sampler at LEARNER_URL. It does not retry: the Worker's caller repeats the whole call. */
export class RemoteSampler implements Sampler {
  readonly inRounds = true;
  private readonly released = new AbortController();
  private readonly call: HttpCall;

  /** Without a `version`, the first reply pins it, so that no trajectory mixes two policies. */
  constructor(
    env: Bindings,
    public version: number | undefined,
  ) {
    this.call = learnerCall(env, '/v1/generate');
  }

  async sample(requests: AttemptRequest[], sampling: Sampling, caller?: AbortSignal): Promise<Sampled[]> {
    const signal = AbortSignal.any([this.released.signal, ...(caller ? [caller] : [])]);
    const cap = sampling.maxTokens ?? (requests[0].prompt.messages ? DEFAULT_MAX_TOKENS : 1);
    const sent = sum(requests.flatMap(({ history }) => history.map(({ tokens }) => tokens.length)));
    const parts = sent + requests.length * cap <= PART_TOKENS ? 1 : 4;
    const sampled: Sampled[][] = [];
    for (const part of chunks(requests, Math.ceil(requests.length / parts))) {
      sampled.push(await this.ask(byPrompt(part), sampling, signal));
    }
    return sampled.flat();
  }

  async release(): Promise<void> {
    this.released.abort(new VerkError('stale_policy', 'this sampler has been released', 409));
  }

  private async ask(groups: PromptGroup[], sampling: Sampling, signal: AbortSignal): Promise<Sampled[]> {
    const schema = generateReplySchema.refine(
      ({ completions }) =>
        completions.length === groups.length &&
        completions.every((group, g) => group.length === groups[g].samples.length),
      'not one completion for each sample',
    );
    const body = { policyVersion: this.version, sampling, groups };
    const reply = await requestJson({ ...this.call, body, signal }, schema).catch((error: unknown) => {
      throw asRelayError(error);
    });
    this.version ??= reply.policyVersion;
    if (reply.policyVersion === this.version) return reply.completions.flat().map(sampledOf);
    // The learner should have refused. One that did not must still not mix two policies in a step.
    throw new VerkError(
      'stale_policy',
      `policyVersion: asked for ${this.version}, but the learner used ${reply.policyVersion}`,
      409,
    );
  }
}

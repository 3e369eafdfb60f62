import { systemCode, VerkError } from '../../shared/errors.js';
import { HttpError, withoutKey } from '../../shared/http/request.js';
import { withRetries } from '../../shared/http/retry.js';
import { stringifyWithDigits } from '../../shared/json-numbers.js';
import { LIMITS } from '../../shared/limits.js';
import { nonAnswerIn } from '../../shared/message.js';
import { ChatAttempts } from '../../shared/openai/chat-attempts.js';
import { type ChatCall, ChatClient, type ChatSettings as ClientSettings } from '../../shared/openai/chat-client.js';
import type { Choice } from '../../shared/openai/completion.js';
import { fromWire, toWire } from '../../shared/openai/messages.js';
import { refusesSchema } from '../../shared/openai/refusals.js';
import { messageIn, type ReplyChoice } from '../../shared/openai/reply.js';
import { replyReader } from '../../shared/openai/reply-reader.js';
import { schemaOf, type WireMessage } from '../../shared/openai/wire.js';
import { narrowSeed } from '../../shared/random.js';
import type { AttemptRequest, SampleAttempts, Sampled } from '../../shared/rollouts/sampler.js';
import type { Sampling, Turn } from '../../shared/schemas/generate.js';
import { notConfigured } from '../bindings.js';
import type { ChatJob } from './job.js';
import type { ChatSettings, Upstream } from './settings.js';
import type { Meter } from './meter.js';

/** The fields that verk reads and words itself. All others go upstream as they are. */
const OWN_FIELDS = ['verk', 'verk_metadata', 'n', 'stream_options', 'max_tokens', 'max_completion_tokens'];

/** How long a caller is kept waiting between the tries of one call. A longer `Retry-After` is passed on. */
const PATIENCE_MS = 20_000;

const peerOf = ({ role }: Upstream): string => `the ${role.toLowerCase()}`;

export function upstreamClient(upstream: Upstream, more: Partial<ClientSettings> = {}): ChatClient {
  const peer = peerOf(upstream);
  return new ChatClient({ ...upstream, ...more, peer, readBody: replyReader(peer, LIMITS.upstreamBytes) });
}

/** The upstream's refusals of the request pass through. Its other failures are not the caller's fault. */
function asCallersError(error: unknown, upstream: Upstream): unknown {
  const { key, role } = upstream;
  if (['invalid_key', 'invalid_option'].includes(String(systemCode(error))))
    return notConfigured((error as Error).message);
  if (!(error instanceof HttpError)) return error;
  const { status, code, retryAfterMs, param } = error;
  // Its words are left out, since they may quote a part of the key.
  if (status === 401 || status === 403) {
    return new VerkError(
      'upstream_refused',
      `${peerOf(upstream)} answered ${status}; the operator should check ${role}_KEY`,
      502,
    );
  }
  const message = withoutKey(error.message, key);
  if ([400, 404, 413, 422, 429].includes(status))
    return Object.assign(new HttpError(code, message, status), { retryAfterMs, param });
  return code === 'timeout' || status === 524
    ? new VerkError('upstream_timeout', message, 504)
    : new VerkError('upstream_failed', message, 502);
}

function returnable(choice: ReplyChoice, ending: string): Choice {
  const { message, logprobs = null } = choice;
  const reply = messageIn(choice);
  const nonAnswer = nonAnswerIn(reply);
  const content = nonAnswer && (message?.content ?? null) === null ? null : reply.content;
  const call = message?.function_call ? 'function_call' : 'tool_calls';
  return {
    index: 0,
    message: { ...message, role: 'assistant', content },
    logprobs,
    finish_reason: nonAnswer === 'tool_call' && ending === 'stop' ? call : ending,
  };
}

/** For an upstream that cannot hold a reply to a schema. The check still does. */
function withSchemaInWords({ messages, fields, ...call }: ChatCall, schema: object): ChatCall {
  const words = `Reply with JSON alone that fits this JSON Schema:\n${stringifyWithDigits(schema)}`;
  const last = messages[messages.length - 1];
  const told: WireMessage[] =
    last.role === 'user' && typeof last.content === 'string'
      ? messages.with(-1, { ...last, content: `${last.content}\n\n${words}` })
      : [...messages, { role: 'user', content: words }];
  return { ...call, messages: told, fields: { ...fields, response_format: undefined } };
}

function promptIn({ messages, fields = {} }: ChatCall): Turn {
  const { tools, tool_choice: toolChoice, response_format: responseFormat } = fields;
  return { messages: messages.map(fromWire), tools, toolChoice, responseFormat } as Turn;
}

/** Attempts from the operator's OpenAI-compatible server. */
export function upstreamSampler(
  job: ChatJob,
  settings: Pick<ChatSettings, 'templateArgs' | 'opensReasoning'> & { needsLogProbs?: boolean },
  upstream: Upstream,
  meter: Meter,
): SampleAttempts<Partial<Sampling>> {
  const { request, task } = job;
  let latest: ReplyChoice | undefined;
  const client = upstreamClient(upstream, {
    templateArgs: settings.templateArgs,
    statesDefaults: job.hasRunsSampling,
    capField: request.max_completion_tokens ? 'max_completion_tokens' : 'max_tokens',
    onReply({ choices, usage }) {
      [latest] = choices;
      if (usage) meter.add(usage);
    },
  });
  const retrying = { retries: upstream.retries, patienceMs: PATIENCE_MS };
  const attempts = new ChatAttempts(client, {
    ...retrying,
    history: job.history,
    reasoningTags: job.prompts.reasoningTags,
    opensReasoning: settings.opensReasoning,
    probes: false,
    onFailure(error) {
      throw error;
    },
  });
  const fields = Object.fromEntries(Object.entries(request).filter(([name]) => !OWN_FIELDS.includes(name)));
  let opening: ChatCall | undefined;

  const sample = async (
    attempt: AttemptRequest,
    sampling: Partial<Sampling>,
    signal?: AbortSignal,
  ): Promise<Sampled> => {
    const { prompt, history } = attempt;
    if (!prompt.messages) throw new VerkError('invalid_request', `model: ${task} has no chat prompt`);
    const findModel = (): Promise<string | undefined> =>
      withRetries(() => client.onlyModel(`${upstream.role}_MODEL`, signal), { ...retrying, signal });
    opening ??= {
      model: task
        ? (upstream.model ?? (await findModel()))
        : (upstream.replacesModel && upstream.model) || request.model,
      messages: prompt.messages.map(toWire),
      sampling,
      // A whole problem in `verk.problem` may bring tools that the request lacks.
      fields: {
        tools: prompt.tools,
        tool_choice: prompt.toolChoice,
        response_format: prompt.responseFormat,
        ...fields,
        ...(settings.needsLogProbs && { logprobs: true }),
      },
    };
    // A retry under the first attempt's seed would tend to repeat it.
    const seed = (request.seed ?? false) !== false && history.length > 0 ? narrowSeed(attempt.seed) : request.seed;
    latest = undefined;
    try {
      const { reply, ...sampled } = await attempts.attempt({ ...opening, seed: seed ?? undefined }, history, signal);
      const choice = reply ? (reply.choice ?? {}) : (latest as ReplyChoice | undefined);
      const message = choice && messageIn(choice);
      if (!choice || !message || (!reply && !nonAnswerIn(message))) return sampled;
      meter.attempts++;
      if (request.verk?.echo) meter.asked = { prompt: promptIn(opening), history };
      const shown = settings.needsLogProbs && !request.logprobs ? { ...choice, logprobs: null } : choice;
      const original = returnable(shown, reply?.finishReason ?? 'content_filter');
      // An evaluation has no attempt where a filter withheld the reply. A caller gets that reply as a refusal.
      const made =
        'error' in sampled ? { response: message.content, tokens: [], finishReason: 'stop' as const } : sampled;
      return { message, ...made, original };
    } catch (error) {
      const isRefused = error instanceof HttpError && refusesSchema(error);
      const schema = isRefused && opening.fields?.response_format && schemaOf(request);
      if (!schema) throw error;
      opening = withSchemaInWords(opening, schema);
      return sample(attempt, sampling, signal);
    }
  };
  return async ([attempt], sampling, signal) => [
    await sample(attempt, sampling, signal).catch((error: unknown) => Promise.reject(asCallersError(error, upstream))),
  ];
}

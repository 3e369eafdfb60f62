import { z } from 'zod';
import { type ErrorBody, VerkError } from '../errors.js';
import { baseUrl, type HttpCall, HttpError, requestJson } from '../http/request.js';
import { type BigInteger, stringifyWithDigits } from '../json-numbers.js';
import type { Sampling } from '../schemas/generate.js';
import { refusalOf } from './refusals.js';
import { type ChatReply, chatReplySchema, completionOf, type Reply } from './reply.js';
import type { WireMessage } from './wire.js';

export interface ChatSettings extends Pick<HttpCall, 'fetch' | 'readBody'> {
  url: string;
  key?: string;
  /** Names the server in errors. Default: by its address. */
  peer?: string;
  timeoutSeconds: number;
  templateArgs?: Record<string, unknown>;
  /** The name of the cap to try first. Default: `max_tokens`. */
  capField?: Dialect['capField'];
  /** Say that top-k and min-p are off, for a server whose defaults may have them on. Hosted services refuse both. */
  statesDefaults?: boolean;
  /** Ask for streamed replies, which `readBody` then has to put together. A proxy cuts off a call that stays silent. */
  streams?: boolean;
  /** Told each reply as it came, with the call as it was sent. */
  onReply?(reply: ChatReply, call: ChatCall): void;
}

export interface ChatCall {
  model: string | undefined;
  messages: WireMessage[];
  /** What it leaves out is the server's to choose. */
  sampling: Partial<Sampling>;
  seed?: number | BigInteger;
  /** Further fields of the body, sent as they are. */
  fields?: Record<string, unknown>;
}

/** The ways in which servers differ that do not change what is sampled. */
interface Dialect {
  takesSeed: boolean;
  /** Some take only one of `temperature` and `top_p`, or neither. Only one that is at its neutral 1 is left out. */
  omits?: 'top_p' | 'temperature' | 'both';
  capField: 'max_tokens' | 'max_completion_tokens';
  /** The `top_k` that means off, if that is said at all. SGLang and an older vLLM refuse 0. */
  noTopK?: 0 | -1;
  /** Some refuse `stream_options`, and some stream no tool call or no JSON. */
  streams?: 'with usage' | 'without options';
}

const modelsSchema = z.object({ data: z.array(z.object({ id: z.string(), owned_by: z.unknown().optional() })) });

/** A server's complaint need not name the field, so any refusal is worth one try without the seed. */
function plainer(dialect: Dialect, error: HttpError, { sampling, seed }: ChatCall): Dialect | undefined {
  const { temperature, topP } = sampling;
  if (dialect.capField === 'max_tokens' && error.message.includes('max_completion_tokens')) {
    return { ...dialect, capField: 'max_completion_tokens' };
  }
  if (dialect.streams && /\bstream/i.test(`${error.param} ${error.message}`)) {
    const isOptionsFault = dialect.streams === 'with usage' && /stream_options/.test(`${error.param} ${error.message}`);
    return { ...dialect, streams: isOptionsFault ? 'without options' : undefined };
  }
  if (dialect.noTopK !== undefined && /top.?k|min.?p/i.test(`${error.param} ${error.message}`))
    return { ...dialect, noTopK: dialect.noTopK === 0 && error.message.includes('-1') ? -1 : undefined };
  const neutral = [
    topP === 1 && 'top_p',
    temperature === 1 && 'temperature',
    topP === 1 && temperature === 1 && 'both',
  ] as const;
  const choices = neutral.filter((choice) => choice !== false);
  const omits = choices.at(dialect.omits ? choices.indexOf(dialect.omits) + 1 : 0);
  if (omits && /temperature|top.?p/i.test(error.message)) return { ...dialect, omits };
  const strict = dialect.noTopK === undefined ? undefined : { ...dialect, noTopK: undefined };
  if (seed === undefined) return strict;
  return dialect.takesSeed ? { ...dialect, takesSeed: false } : (strict ?? (omits && { ...dialect, omits }));
}

/** Single tries at an OpenAI-compatible server. */
export class ChatClient {
  /** The address as given, less any /v1 or /chat/completions. */
  readonly address: string;
  /** Where the API may be, likeliest first. */
  private roots: string[];
  private dialect: Dialect;
  private hasTakenSeed = false;

  constructor(private readonly settings: ChatSettings) {
    const given = baseUrl(settings.url, '--url').replace(/\/chat\/completions$/, '');
    this.address = given.replace(/\/v1$/, '');
    this.roots = given === this.address ? [`${given}/v1`, given] : [given];
    this.dialect = {
      takesSeed: true,
      noTopK: settings.statesDefaults ? 0 : undefined,
      capField: settings.capField ?? 'max_tokens',
      streams: settings.streams ? 'with usage' : undefined,
    };
  }

  /** Empty if the server lists none, as one that is pinned to a model may. */
  async models(signal?: AbortSignal): Promise<string[]> {
    const { data } = await this.call('/models', undefined, modelsSchema, signal).catch((error: unknown) => {
      if (error instanceof HttpError && ([404, 405, 501].includes(error.status) || error.code === 'bad_reply')) {
        return { data: [] };
      }
      throw error;
    });
    // llama.cpp's server keeps a top-k of 40 and a min-p of 0.05, unless it is told otherwise.
    if (data.some(({ owned_by: owner }) => owner === 'llamacpp')) this.dialect.noTopK = 0;
    return data.map(({ id }) => id);
  }

  /** The server's one model, if it lists any. `setting` is what chooses among several. */
  async onlyModel(setting: string, signal?: AbortSignal): Promise<string | undefined> {
    const names = await this.models(signal);
    if (names.length <= 1) return names.at(0);
    const choice = `choose one of the server's ${names.length} models, such as ${names.slice(0, 10).join(', ')}`;
    throw new VerkError('invalid_option', `${setting}: ${choice}`);
  }

  async complete(call: ChatCall, signal?: AbortSignal, dialect = this.dialect): Promise<Reply | ErrorBody> {
    const { model, messages, sampling, fields } = call;
    const seed = dialect.takesSeed ? call.seed : undefined;
    const body = {
      // No part of OpenAI's API, and strict servers refuse it.
      top_k: sampling.topK || dialect.noTopK,
      min_p: dialect.noTopK === undefined ? undefined : 0,
      chat_template_kwargs: this.settings.templateArgs,
      ...fields,
      model,
      messages,
      temperature: dialect.omits && dialect.omits !== 'top_p' ? undefined : sampling.temperature,
      top_p: dialect.omits && dialect.omits !== 'temperature' ? undefined : sampling.topP,
      [dialect.capField]: sampling.maxTokens,
      seed,
      stream: dialect.streams !== undefined,
      stream_options: dialect.streams === 'with usage' ? { include_usage: true } : undefined,
    };
    try {
      const reply = await this.call('/chat/completions', body, chatReplySchema, signal);
      this.settings.onReply?.(reply, { ...call, seed });
      // One odd request must not cost the others their seeds.
      this.hasTakenSeed ||= dialect.takesSeed;
      this.dialect = { ...dialect, takesSeed: this.hasTakenSeed };
      return completionOf(reply);
    } catch (error) {
      // Cloudflare has given up on a silent server, which goes on generating.
      if (error instanceof HttpError && error.status === 524) error.isFinal = true;
      const next =
        error instanceof HttpError && refusalOf(error) === 'other' ? plainer(dialect, error, call) : undefined;
      if (!next) throw error;
      return this.complete(call, signal, next);
    }
  }

  private async call<T>(
    path: string,
    body: object | undefined,
    schema: z.ZodType<T>,
    signal?: AbortSignal,
  ): Promise<T> {
    const { key: bearer, timeoutSeconds, fetch, readBody, peer } = this.settings;
    const bytes = body && new TextEncoder().encode(stringifyWithDigits(body));
    const common = { body: bytes, bearer, silenceMs: timeoutSeconds * 1000, signal, fetch, readBody };
    let notFound: unknown;
    for (const root of this.roots) {
      try {
        const reply = await requestJson({ ...common, peer: peer ?? `the server at ${root}`, url: root + path }, schema);
        if (body) this.roots = [root];
        return reply;
      } catch (error) {
        if (!(error instanceof HttpError && error.status === 404)) throw error;
        notFound ??= error;
      }
    }
    throw notFound;
  }
}

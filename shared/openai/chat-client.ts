import { z } from 'zod';
import { type ErrorBody, VerkError } from '../errors.js';
import { baseUrl, type Fetch, HttpError, requestJson } from '../http/request.js';
import { narrowSeed } from '../random.js';
import type { ChatMessage, Sampling } from '../schemas/generate.js';
import { checkSettingsUsed } from './ignored-settings.js';
import { refusalOf } from './refusals.js';
import { chatReplySchema, completionOf, type Reply } from './reply.js';

export interface ChatSettings {
  templateArgs?: Record<string, unknown>;
  url: string;
  key?: string;
  timeoutSeconds: number;
  fetch?: Fetch;
  /** Told what a reader of the results must know. */
  caveat(message: string): void;
}

export interface ChatRequest {
  model: string | undefined;
  messages: ChatMessage[];
  sampling: Sampling;
  seed: number;
}

/** The ways in which servers differ that do not change what is sampled. */
interface Dialect {
  takesSeed: boolean;
  /** Some take only one of `temperature` and `top_p`, or neither. Only one that is at its neutral 1 is left out. */
  omits?: 'top_p' | 'temperature' | 'both';
  capField: 'max_tokens' | 'max_completion_tokens';
}

const modelsSchema = z.object({ data: z.array(z.object({ id: z.string() })) });

/** A server's complaint need not name the field, so any refusal is worth one try without the seed. */
function plainer(dialect: Dialect, error: HttpError, { temperature, topP }: Sampling): Dialect | undefined {
  if (dialect.capField === 'max_tokens' && error.message.includes('max_completion_tokens')) {
    return { ...dialect, capField: 'max_completion_tokens' };
  }
  const neutral = [
    topP === 1 && 'top_p',
    temperature === 1 && 'temperature',
    topP === 1 && temperature === 1 && 'both',
  ] as const;
  const choices = neutral.filter((choice) => choice !== false);
  const omits = choices.at(dialect.omits ? choices.indexOf(dialect.omits) + 1 : 0);
  if (omits && /temperature|top.?p/i.test(error.message)) return { ...dialect, omits };
  return dialect.takesSeed ? { ...dialect, takesSeed: false } : omits && { ...dialect, omits };
}

/** Single tries at an OpenAI-compatible server. */
export class ChatClient {
  /** The address as given, less any /v1 or /chat/completions. */
  readonly address: string;
  /** Where the API may be, likeliest first. */
  private roots: string[];
  private dialect: Dialect = { takesSeed: true, capField: 'max_tokens' };
  private hasTakenSeed = false;

  constructor(private readonly settings: ChatSettings) {
    const given = baseUrl(settings.url, '--url').replace(/\/chat\/completions$/, '');
    this.address = given.replace(/\/v1$/, '');
    this.roots = given === this.address ? [`${given}/v1`, given] : [given];
  }

  /** The server's one model. Undefined if it lists none, as a server pinned to one model may. */
  async onlyModel(signal?: AbortSignal): Promise<string | undefined> {
    const { data } = await this.call('/models', undefined, modelsSchema, signal).catch((error: unknown) => {
      if (error instanceof HttpError && ([404, 405, 501].includes(error.status) || error.code === 'bad_reply')) {
        return { data: [] };
      }
      throw error;
    });
    if (data.length <= 1) return data.at(0)?.id;
    const names = data.slice(0, 10).map(({ id }) => id);
    throw new VerkError(
      'invalid_option',
      `--model-name: choose one of the server's ${data.length} models, such as ${names.join(', ')}`,
    );
  }

  async complete(request: ChatRequest, signal: AbortSignal, dialect = this.dialect): Promise<Reply | ErrorBody> {
    const { model, messages, seed, sampling } = request;
    const body = {
      model,
      messages,
      temperature: dialect.omits && dialect.omits !== 'top_p' ? undefined : sampling.temperature,
      top_p: dialect.omits && dialect.omits !== 'temperature' ? undefined : sampling.topP,
      // No part of OpenAI's API, and strict servers refuse it.
      top_k: sampling.topK > 0 ? sampling.topK : undefined,
      [dialect.capField]: sampling.maxTokens,
      seed: dialect.takesSeed ? narrowSeed(seed) : undefined,
      chat_template_kwargs: this.settings.templateArgs,
      stream: false,
    };
    try {
      const reply = await this.call('/chat/completions', body, chatReplySchema, signal);
      const ignorer = checkSettingsUsed(reply, { ...this.settings, sampling });
      if (ignorer) this.settings.caveat(`${ignorer} ignores \`seed\`, so these samples cannot be reproduced.`);
      if (!dialect.takesSeed) this.settings.caveat('The server refuses `seed`, so these samples cannot be reproduced.');
      // One odd request must not cost the others their seeds.
      this.hasTakenSeed ||= dialect.takesSeed;
      this.dialect = { ...dialect, takesSeed: this.hasTakenSeed };
      return completionOf(reply);
    } catch (error) {
      const next =
        error instanceof HttpError && refusalOf(error) === 'other' ? plainer(dialect, error, sampling) : undefined;
      if (!next) throw error;
      return this.complete(request, signal, next);
    }
  }

  private async call<T>(
    path: string,
    body: object | undefined,
    schema: z.ZodType<T>,
    signal?: AbortSignal,
  ): Promise<T> {
    const { key: bearer, timeoutSeconds } = this.settings;
    const common = { body, bearer, silenceMs: timeoutSeconds * 1000, signal, fetch: this.settings.fetch };
    let notFound: unknown;
    for (const root of this.roots) {
      try {
        const reply = await requestJson({ ...common, peer: `the server at ${root}`, url: root + path }, schema);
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

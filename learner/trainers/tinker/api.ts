// HTTP calls to a Tinker server: the key, retries, the futures that most calls return, and what each failure means.
import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { VerkError } from '../../../shared/errors.js';
import {
  baseUrl,
  exchange,
  failureOf,
  type HttpCall,
  HttpError,
  parseJson,
  withoutKey,
} from '../../../shared/http/request.js';
import { withRetries } from '../../../shared/http/retry.js';
import { parseOrThrow } from '../../../shared/validation.js';
import { patientFetch } from '../../base/patient-fetch.js';
import { throttle } from '../../base/throttle.js';
import { TRAINER_LOST } from '../trainer.js';
import { PROTOBUF } from './messages.js';

export const KEY_VARIABLE = 'TINKER_API_KEY';

export interface ApiSettings {
  url: string;
  key?: string;
  timeoutSeconds: number;
  retries: number;
  retryDelayMs?: number;
  note(message: string): void;
  /** Ends any wait for credit or for room in the queue. */
  signal?: AbortSignal;
}

export interface Reply {
  bytes: Uint8Array;
  /** Undefined if the reply is protobuf. */
  json: unknown;
  location: string | null;
}

export interface CallOptions extends Pick<HttpCall, 'method' | 'signal'> {
  /** Called before the request is sent again, when the server may have acted on it already. It may throw. */
  onResend?(): void;
  retries?: number;
  /** Ends a wait for credit or for room in the queue, but no request that is under way. Default: `signal`. */
  waitSignal?: AbortSignal;
}

const NOTE_INTERVAL_MS = 10_000;
const POLL_PAUSE_MS = 20;
const FIRST_PAUSE_MS = 500;
const LONGEST_PAUSE_MS = 30_000;
/** A proxy before the hosted service sometimes answers a good poll with 400. */
const MOST_STRAY_REFUSALS = 3;
const TOKEN_EXPIRED = 'token_expired';
/** What a server says of a model, session or call that it no longer has. */
const FORGOTTEN =
  /(model|session|future|request)\b.{0,60}\b(not (found|loaded)|expired)|unknown (model|session|request).?id/i;
const FULL = /maximum number of lora adapters/i;

const futureSchema = z.object({ request_id: z.coerce.string() });
const pendingSchema = z.object({
  type: z.string().optional(),
  queue_state: z.string().nullish(),
  queue_state_reason: z.string().nullish(),
  error: z.string().nullish(),
});

export const lost = (why: string): VerkError => new VerkError(TRAINER_LOST, why);

/** The server's own refusal, if that is what ended a call. */
export const refusalIn = (error: unknown): HttpError | undefined =>
  error instanceof VerkError && error.cause instanceof HttpError ? error.cause : undefined;

/** Whether a call failed because the server has no such route. */
export const lacksRoute = (error: unknown): boolean => [404, 405].includes(refusalIn(error)?.status ?? 0);

export class TinkerApi {
  readonly root: string;
  readonly peer: string;
  /** Set if the server wants a short-lived token in place of the key. */
  wantsToken = false;
  /** For how many seconds a call that is refused with each status is sent again. */
  patience: Record<number, number | undefined> = {};
  private token?: Promise<string>;
  private readonly isNoteDue = throttle(NOTE_INTERVAL_MS);
  /** Once the server has stayed away for all of one call's retries, later calls do not wait for it again. */
  private isDown = false;

  constructor(readonly settings: ApiSettings) {
    this.root = baseUrl(settings.url, 'trainer.url').replace(/\/api\/v1$/, '');
    this.peer = `the Tinker server at ${this.root}`;
  }

  /** A call that is answered at once. Without a body it is a GET. */
  async call<T>(route: string, body: object | undefined, schema: z.ZodType<T>, options: CallOptions = {}): Promise<T> {
    return this.read(await this.retrying(() => this.send(route, body, options), options), schema);
  }

  /** Gives the id of the call's future. */
  async submit(route: string, body: object, options: CallOptions = {}): Promise<string> {
    return (await this.call(route, body, futureSchema, options)).request_id;
  }

  /** Submits a call and waits for its result. `signal` ends a wait, but never cuts a submission short. */
  async run(route: string, body: object, { signal, ...options }: CallOptions = {}): Promise<Reply> {
    for (let sent = 0; ; sent++) {
      const id = await this.submit(route, body, { ...options, waitSignal: signal });
      const result = await this.result(id, route, { ...options, signal });
      if (result) return result;
      if (sent >= this.settings.retries) throw lost(`${this.peer} keeps losing the call ${route}`);
      options.onResend?.();
    }
  }

  read<T>({ json }: Reply, schema: z.ZodType<T>): T {
    return parseOrThrow(schema, json, { code: 'trainer_failed', prefix: `${this.peer} sent an unexpected reply: ` });
  }

  /** What still fails is no `HttpError`, so that no caller multiplies these retries by its own. */
  async retrying<T>(work: () => Promise<T>, { signal, onResend, ...options }: CallOptions = {}): Promise<T> {
    const { retries = this.isDown ? 0 : this.settings.retries } = options;
    const onRetry = (error: HttpError, retry: number): void => {
      if (![402, 429].includes(error.status)) onResend?.();
      this.note(`Retry ${retry} of ${retries}: ${error.message}`);
    };
    try {
      const result = await withRetries(
        options.retries === 0 ? work : this.patiently(work, options.waitSignal ?? signal),
        {
          retries,
          retryDelayMs: this.settings.retryDelayMs ?? FIRST_PAUSE_MS,
          onRetry,
          signal,
        },
      );
      this.isDown = false;
      return result;
    } catch (error) {
      if (!(error instanceof HttpError)) throw error;
      this.isDown ||= retries > 0 && ['unreachable', 'timeout'].includes(error.code);
      throw this.explained(error);
    }
  }

  /** One try. */
  async send(route: string, body: object | undefined, options: CallOptions & { accept?: string }): Promise<Reply> {
    const usesToken = this.wantsToken && !['auth/token', 'client/config'].includes(route);
    const key = usesToken ? await this.currentToken() : this.settings.key;
    const { response, bytes } = await exchange({
      ...{ peer: this.peer, url: `${this.root}/api/v1/${route}`, body, bearer: key, keyHeader: 'x-api-key' },
      ...{
        silenceMs: this.settings.timeoutSeconds * 1000,
        fetch: patientFetch,
        method: options.method,
        signal: options.signal,
      },
      headers: {
        accept: options.accept ?? 'application/json',
        ...(body instanceof Uint8Array && { 'content-type': PROTOBUF }),
      },
    });
    const isProtobuf = response.headers.get('content-type')?.includes(PROTOBUF);
    const text = isProtobuf ? '' : withoutKey(withoutKey(new TextDecoder().decode(bytes), key), this.settings.key);
    // A 408 is a future that is not ready.
    if (response.status < 400 || (response.status === 408 && route === 'retrieve_future')) {
      const json = response.status === 408 ? { ...Object(parseJson(text)), type: 'try_again' } : parseJson(text);
      return { bytes, json, location: response.headers.get('location') };
    }
    if (response.status === 401 && usesToken) {
      this.token = undefined;
      throw new HttpError(TOKEN_EXPIRED, `${this.peer} no longer takes its token`, 429);
    }
    const { detail } = Object(parseJson(text));
    throw failureOf(
      this.peer,
      response.status,
      typeof detail === 'string' ? detail : text,
      response.headers.get('retry-after'),
    );
  }

  /** The key goes to the server itself, and never to the store that it may send a download to. */
  keyHeaderFor(url: URL): Record<string, string> {
    const { key } = this.settings;
    return key && url.origin === new URL(this.root).origin ? { 'x-api-key': key } : {};
  }

  /** `work`, made to wait out a lack of credit or a full queue. The server has not acted on a call that it refuses so. */
  private patiently<T>(work: () => Promise<T>, signal?: AbortSignal): () => Promise<T> {
    let waitedMs = 0;
    return async () => {
      for (let pauses = 0; ; pauses++) {
        try {
          return await work();
        } catch (error) {
          if (!(error instanceof HttpError) || error.code === TOKEN_EXPIRED) throw error;
          const leftMs = 1000 * (this.patience[error.status] ?? 0) - waitedMs;
          const stop = AbortSignal.any([signal, this.settings.signal].filter((each) => each !== undefined));
          if (leftMs <= 0 || stop.aborted) throw error;
          const backoffMs = Math.min((this.settings.retryDelayMs ?? FIRST_PAUSE_MS) * 2 ** pauses, LONGEST_PAUSE_MS);
          // Jitter keeps the samples that were refused together from coming back together.
          const pauseMs = Math.min(Math.max(error.retryAfterMs ?? 0, backoffMs * (0.75 + Math.random() / 2)), leftMs);
          this.note(`Waiting up to ${Math.ceil(leftMs / 60_000)} min: ${this.explained(error).message}.`);
          waitedMs += pauseMs;
          await sleep(pauseMs, undefined, { signal: stop }).catch(() => {});
        }
      }
    };
  }

  private currentToken(): Promise<string> {
    this.token ??= this.send('auth/token', {}, {}).then(
      (reply) => this.read(reply, z.object({ jwt: z.string() })).jwt,
      (error: unknown) => {
        this.token = undefined;
        throw error;
      },
    );
    return this.token;
  }

  /** Undefined if the server has dropped the call, and wants it again. */
  private async result(id: string, route: string, { signal, retries }: CallOptions): Promise<Reply | undefined> {
    const accept = ['forward_backward', 'asample'].includes(route) ? PROTOBUF : undefined;
    const poll = async (): Promise<Reply | undefined> => {
      for (let refusals = 0; ; refusals++) {
        try {
          return await this.send('retrieve_future', { request_id: id }, { signal, accept });
        } catch (error) {
          const status = error instanceof HttpError && error.status;
          if (status === 410) return undefined;
          if (status !== 400 || refusals >= MOST_STRAY_REFUSALS) throw error;
          await sleep(POLL_PAUSE_MS);
        }
      }
    };
    for (;;) {
      const reply = await this.retrying(poll, { signal, retries });
      const {
        type,
        error,
        queue_state: state,
        queue_state_reason: reason,
      } = pendingSchema.safeParse(reply?.json).data ?? {};
      if (error) throw this.explained(new HttpError('failed', `${this.peer} failed at ${route}: ${error}`, 400));
      if (type !== 'try_again') return reply;
      if (state?.startsWith('paused')) {
        this.note(
          `The queue of ${this.peer} is full (${reason ?? state}). The run waits; to free it, stop other runs or lower sampler.concurrency.`,
        );
      }
      await sleep(POLL_PAUSE_MS);
    }
  }

  private explained(cause: HttpError): VerkError {
    const { status, code, message } = cause;
    if ([400, 404, 410].includes(status) && FORGOTTEN.test(message.replace(this.peer, ''))) return lost(message);
    const advice = [
      [401, 403].includes(status) && `set ${KEY_VARIABLE} to a key that it accepts`,
      status === 402 && 'add credit to the account',
      status === 429 && 'its queue is full, so stop other runs or lower sampler.concurrency',
      code === 'unreachable' && 'start it, or correct trainer.url',
      FULL.test(message) && 'a run needs two, so stop other runs or start it with a higher max_lora_adapters',
    ].find(Boolean);
    const said = advice ? `${message}; ${advice}` : message;
    return new VerkError(status === 409 ? 'conflict' : 'trainer_failed', said, undefined, { cause });
  }

  private note(message: string): void {
    if (this.isNoteDue()) this.settings.note(message);
  }
}

import { z } from 'zod';
import { messageOf, VerkError } from '../errors.js';
import { parseOrThrow } from '../validation.js';
import { isLoopback } from './loopback.js';
import { readBytes, watched } from './read-bytes.js';

export type Fetch = (url: string, init: RequestInit) => Promise<Response>;

/** Makes the bytes of a body from its pieces. A `VerkError` that it throws ends the call. */
export type BodyReader = (pieces: AsyncIterable<Uint8Array>, response: Response) => Promise<Uint8Array>;

export interface HttpCall {
  /** Names the other side in errors, such as "the edge at https://...". */
  peer: string;
  url: string;
  /** Sent in a POST, as JSON unless it is bytes. Without it the call is a GET. */
  body?: unknown;
  method?: 'DELETE';
  headers?: Record<string, string>;
  bearer?: string;
  /** The header that holds `bearer` as it is. Default: `Authorization`, after "Bearer". */
  keyHeader?: string;
  /** Give up after this long without a byte. */
  silenceMs: number;
  /** Told the size of each piece of the reply. A `VerkError` that it throws ends the call. */
  onBytes?: (count: number) => void;
  /** Default: the pieces are joined. */
  readBody?: BodyReader;
  signal?: AbortSignal;
  fetch?: Fetch;
}

/** A call that failed. `status` is the reply's, or 502 or 504 if there was no usable reply. */
export class HttpError extends VerkError {
  retryAfterMs?: number;
  /** Set if another try would fail alike, or would be paid for again. */
  isFinal?: boolean;
  /** The field of the request that the server blames. */
  param?: string;
  /** What the model wrote, if the server has refused that and not the request. */
  failedGeneration?: string;
  /** The reply's `X-Request-Id`, which finds the call in the Worker's log. */
  requestId?: string;
}

/** Cloudflare has ended the request at a Worker's limit on CPU time or memory. */
export const OVER_LIMITS = 'over_limits';

/** OpenAI sends this with a 429, though no wait helps. */
export const OUT_OF_CREDIT = 'insufficient_quota';

const optionalText = z.string().optional().catch(undefined);
const failureSchema = z.object({
  error: z.object({
    code: z.unknown().optional(),
    message: z.string(),
    type: optionalText,
    param: optionalText,
    failed_generation: optionalText,
  }),
  status: z.int().optional(),
});

export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function retryAfterMs(header?: string | null): number | undefined {
  if (!header) return undefined;
  const wait = /^\d+(\.\d+)?$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return Number.isNaN(wait) ? undefined : Math.max(wait, 0);
}

/** One call, whatever its status. */
export async function exchange(call: HttpCall): Promise<{ response: Response; bytes: Uint8Array }> {
  checkKey(call.bearer, call.peer);
  const silent = new AbortController();
  let timer: ReturnType<typeof setTimeout> | undefined;
  const restartTimer = (): void => {
    clearTimeout(timer);
    timer = setTimeout(() => silent.abort(), call.silenceMs);
  };
  const init: RequestInit = {
    method: call.method ?? (call.body === undefined ? 'GET' : 'POST'),
    headers: {
      'content-type': 'application/json',
      ...call.headers,
      ...(call.bearer &&
        (call.keyHeader ? { [call.keyHeader]: call.bearer } : { authorization: `Bearer ${call.bearer}` })),
      // On one machine, compressing a reply takes longer than sending it whole.
      ...(isLoopback(new URL(call.url)) && { 'accept-encoding': 'identity' }),
    },
    body: call.body instanceof Uint8Array ? call.body : JSON.stringify(call.body),
    // Following a redirect could hand the secret to another host.
    redirect: 'manual',
    signal: call.signal ? AbortSignal.any([call.signal, silent.signal]) : silent.signal,
  };
  try {
    restartTimer();
    const response = await (call.fetch ?? fetch)(call.url, init);
    restartTimer();
    const pieces = watched(response.body, (count) => {
      restartTimer();
      call.onBytes?.(count);
    });
    return { response, bytes: await (call.readBody?.(pieces, response) ?? readBytes(pieces)) };
  } catch (error) {
    call.signal?.throwIfAborted();
    if (error instanceof VerkError) throw error;
    if (silent.signal.aborted) {
      throw new HttpError('timeout', `${call.peer} sent nothing for ${call.silenceMs / 1000} s`, 504);
    }
    const cause = messageOf(error instanceof Error && error.cause ? error.cause : error);
    if (/too many subrequests/i.test(cause)) {
      const remedy = "ask for fewer attempts, or move to Cloudflare's paid plan";
      throw new VerkError('too_many_subrequests', `the Worker may call ${call.peer} no more; ${remedy}`, 503);
    }
    throw new HttpError('unreachable', `cannot reach ${call.peer}: ${cause || messageOf(error)}`, 502);
  } finally {
    clearTimeout(timer);
  }
}

/** Checked beforehand, because an HTTP library's own complaint would quote the secret. */
function checkKey(key: string | undefined, peer: string): void {
  if (!key || !/[^\x21-\x7e]/.test(key)) return;
  throw new VerkError('invalid_key', `the key for ${peer} holds a space or a character outside ASCII`);
}

/** Some servers quote the key that they were sent. One too short to be a secret may be an ordinary word. */
export const withoutKey = (text: string, key = ''): string => (key.length < 6 ? text : text.replaceAll(key, '[key]'));

/** The error for a refusal with this body. */
export function failureOf(peer: string, status: number, text: string, retryAfter?: string | null): HttpError {
  const told = failureSchema.safeParse(parseJson(text)).data?.error;
  const { code, type, message = text.trim().slice(0, 200) } = told ?? {};
  const unnamed = status >= 500 && /error code: 1102|exceeded resource limits/i.test(text) ? OVER_LIMITS : 'http_error';
  const error = new HttpError(
    typeof code === 'string' ? code : unnamed,
    `${peer} answered ${status}: ${message}`,
    status,
  );
  error.retryAfterMs = retryAfterMs(retryAfter);
  error.isFinal = [code, type].includes(OUT_OF_CREDIT);
  error.param = told?.param;
  error.failedGeneration = told?.failed_generation;
  return error;
}

/** One call, without retries. Gives the body of a success, as text and as JSON if it is that. */
export async function requestText(call: HttpCall): Promise<{ text: string; json: unknown }> {
  const { response, bytes } = await exchange(call);
  const text = new TextDecoder().decode(bytes);
  const json = parseJson(text);
  const failure = failureSchema.safeParse(json).data;
  if (response.ok && !failure) return { text, json };

  const status = response.ok ? (failure?.status ?? 502) : response.status;
  const error = failureOf(call.peer, status, withoutKey(text, call.bearer), response.headers.get('retry-after'));
  error.retryAfterMs = Number(response.headers.get('retry-after-ms')) || error.retryAfterMs;
  error.isFinal ||= response.headers.get('x-should-retry') === 'false';
  error.requestId = response.headers.get('x-request-id') ?? undefined;
  throw error;
}

/** One call, without retries. A reply that is cut short or of the wrong shape is a 502. */
export async function requestJson<T>(call: HttpCall, schema: z.ZodType<T>): Promise<T> {
  const { json } = await requestText(call);
  if (json === undefined) throw new HttpError('bad_reply', `${call.peer} sent a reply that is not complete JSON`, 502);
  try {
    return parseOrThrow(schema, json);
  } catch (error) {
    throw new HttpError('bad_reply', `${call.peer} sent an unexpected reply: ${messageOf(error)}`, 502);
  }
}

/** `base` without trailing slashes. `name` is the setting to blame if it is no HTTP URL. */
export function baseUrl(base: string, name: string): string {
  const url = URL.canParse(base) ? new URL(base) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password || url.search || url.hash) {
    throw new VerkError('invalid_url', `${name}: must be an http:// or https:// URL with no credentials or query`);
  }
  return url.href.replace(/\/+$/, '');
}

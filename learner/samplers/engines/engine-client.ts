import { messageOf, VerkError } from '../../../shared/errors.js';
import { baseUrl, type HttpCall, HttpError, requestJson, requestText } from '../../../shared/http/request.js';
import { withRetries } from '../../../shared/http/retry.js';
import type { Sample, SampleRequest, Truncation } from '../../model/generation/engine.js';
import { patientFetch } from '../../base/patient-fetch.js';
import { throttle } from '../../base/throttle.js';
import type { Post, Protocol } from './protocol.js';

export const ENGINE_KEY_VARIABLE = 'VERK_ENGINE_API_KEY';

export interface EngineSettings {
  url: string;
  key?: string;
  concurrency: number;
  timeoutSeconds: number;
  retries: number;
  maxGap?: number;
  retryDelayMs?: number;
  note?: (message: string) => void;
}

/** Unloading is housekeeping, so a run does not wait long for it. */
const UNLOAD_TIMEOUT_MS = 10_000;
/** When an engine goes down, all the calls in flight fail together. */
const NOTE_INTERVAL_MS = 5000;

/** The HTTP calls to one engine. */
export class EngineClient {
  private readonly root: string;
  private readonly peer: string;
  private readonly isNoteDue = throttle(NOTE_INTERVAL_MS);

  constructor(
    readonly protocol: Protocol,
    private readonly settings: EngineSettings,
  ) {
    this.root = baseUrl(settings.url, 'sampler.url').replace(/\/v1$/, '');
    this.peer = `${protocol.name} at ${this.root}`;
  }

  /** One try. */
  sample(adapter: string, request: SampleRequest, sampling: Truncation, signal: AbortSignal): Promise<Sample> {
    const post: Post = (path, body, reply) => requestJson(this.call(path, body, signal), reply);
    return this.protocol.sample(post, adapter, request, sampling);
  }

  /** One try. A name is only ever given to one set of weights, so finding it loaded already is a success. */
  async load(name: string, folder: string, rank: number, signal?: AbortSignal): Promise<void> {
    const { adapterPrefix } = this.protocol;
    const launchAdvice = this.protocol.launchAdvice(rank);
    try {
      await requestText(
        this.call(`${adapterPrefix}/load_lora_adapter`, { lora_name: name, lora_path: folder }, signal),
      );
    } catch (error) {
      if (!(error instanceof HttpError)) throw error;
      if (/already (been ?)?loaded/i.test(error.message)) return;
      if (![400, 404, 405, 500].includes(error.status)) throw error;
      // vLLM without runtime loading has no such route, and answers with its web framework's bare 404.
      const isOff = /"detail": ?"(Not Found|Method Not Allowed)"|not enabled/i.test(error.message);
      error.message = isOff
        ? `${this.peer} does not load LoRA adapters at run time; ${launchAdvice}`
        : `${error.message}. It must be able to read ${folder}, and allow the adapter's rank: ${launchAdvice}`;
      throw error;
    }
  }

  /** Never fails: an adapter that stays behind costs the engine some memory, and is never asked for again. */
  async unload(name: string): Promise<void> {
    const call = this.call(`${this.protocol.adapterPrefix}/unload_lora_adapter`, { lora_name: name });
    await requestText({ ...call, silenceMs: Math.min(call.silenceMs, UNLOAD_TIMEOUT_MS) }).catch((error: unknown) => {
      const wasAbsent = error instanceof HttpError && (error.status < 500 || error.code === 'unreachable');
      if (!wasAbsent) this.settings.note?.(`Could not unload ${name}: ${messageOf(error)}`);
    });
  }

  /** What still fails is no `HttpError`, so that the relay's caller does not multiply these retries by its own. */
  async retrying<T>(work: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    const { retries, retryDelayMs = 1000, note } = this.settings;
    const onRetry = (error: HttpError, retry: number): void => {
      if (this.isNoteDue()) note?.(`Retry ${retry} of ${retries}: ${error.message}`);
    };
    try {
      return await withRetries(work, { retries, retryDelayMs, onRetry, signal });
    } catch (error) {
      if (!(error instanceof HttpError)) throw error;
      const advice = [401, 403].includes(error.status) ? `; set ${ENGINE_KEY_VARIABLE} to its API key` : '';
      throw new VerkError('engine_failed', error.message + advice);
    }
  }

  private call(path: string, body: object, signal?: AbortSignal): HttpCall {
    const { key, timeoutSeconds } = this.settings;
    const url = this.root + path;
    return { peer: this.peer, url, body, bearer: key, silenceMs: timeoutSeconds * 1000, signal, fetch: patientFetch };
  }
}

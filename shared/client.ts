import type { z } from 'zod';
import { chunks } from './arrays.js';
import type { Advantages } from './estimators/advantages.js';
import { baseUrl, type Fetch, requestJson } from './http/request.js';
import { type RetryOptions, withRetries } from './http/retry.js';
import { advantagesReplySchema, type AdvantagesRequest } from './schemas/advantages.js';
import { healthSchema } from './schemas/common.js';
import { type ProblemsReply, problemsReplySchema, type ProblemsRequest } from './schemas/problems.js';
import { type RolloutsReply, rolloutsReplySchema, type RolloutsRequest } from './schemas/rollouts.js';
import { type VerifyItem, verifyReplySchema, type VerifyResult } from './schemas/verify.js';

export interface ClientOptions extends RetryOptions {
  /** The Worker's address. */
  url: string;
  /** One of the Worker's API keys. */
  key?: string;
  /** Give up on a try after this long without a byte. A slow rollout sends one every 10 s. Default 60,000. */
  timeoutMs?: number;
  /** Items in each `/v1/verify` call. Default 512. */
  batchSize?: number;
  fetch?: Fetch;
}

/** The edge API. A call that fails for good throws a `VerkError`: it never gives a made-up verdict. */
export class VerkClient {
  private readonly url: string;

  constructor(private readonly options: ClientOptions) {
    this.url = baseUrl(options.url, 'url');
  }

  health(): Promise<z.infer<typeof healthSchema>> {
    return this.call('/health', undefined, healthSchema);
  }

  /** A verdict or an error for each item, in order. */
  async verify(items: readonly VerifyItem[]): Promise<VerifyResult[]> {
    const results: VerifyResult[] = [];
    for (const batch of chunks(items, this.options.batchSize ?? 512)) {
      const schema = verifyReplySchema.refine((reply) => reply.results.length === batch.length, 'wrong result count');
      results.push(...(await this.call('/v1/verify', { items: batch }, schema)).results);
    }
    return results;
  }

  problems(request: ProblemsRequest): Promise<ProblemsReply> {
    const schema = problemsReplySchema.refine(
      (reply) => reply.problems.length === (request.count ?? 1),
      'wrong problem count',
    );
    return this.call('/v1/problems', request, schema);
  }

  advantages(request: AdvantagesRequest): Promise<Advantages> {
    return this.call('/v1/advantages', request, advantagesReplySchema);
  }

  rollouts(request: RolloutsRequest): Promise<RolloutsReply> {
    const schema = rolloutsReplySchema.refine(
      ({ groups }) =>
        groups.length === request.problems.length &&
        groups.every((group) => group.trajectories.length === (request.groupSize ?? 1)),
      'wrong group or trajectory count',
    );
    return this.call('/v1/rollouts', request, schema);
  }

  private call<T>(path: string, body: unknown, schema: z.ZodType<T>): Promise<T> {
    const { key, timeoutMs = 60_000, signal, fetch } = this.options;
    const call = { peer: `the edge at ${this.url}`, url: this.url + path, body, bearer: key, signal, fetch };
    return withRetries(() => requestJson({ ...call, silenceMs: timeoutMs }, schema), this.options);
  }
}

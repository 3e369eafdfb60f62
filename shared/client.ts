import { z } from 'zod';
import { type ErrorBody, errorBody, messageOf, VerkError } from './errors.js';
import type { Advantages } from './estimators/advantages.js';
import { diagnose } from './estimators/diagnostics.js';
import { gradedTrajectories, type Group } from './estimators/group.js';
import { centringOf, estimatorSettingsSchema } from './estimators/settings.js';
import { gradedValues } from './estimators/values.js';
import { batches } from './http/batches.js';
import { baseUrl, type Fetch, HttpError, OVER_LIMITS, requestJson } from './http/request.js';
import { type RetryOptions, withRetries } from './http/retry.js';
import { LIMITS } from './limits.js';
import {
  advantageBounds,
  advantagesReplySchema,
  type AdvantagesRequest,
  type ScoreAdvantagesRequest,
} from './schemas/advantages.js';
import { healthSchema } from './schemas/common.js';
import {
  type DemonstrationsReply,
  demonstrationsReplySchema,
  type DemonstrationsRequest,
} from './schemas/demonstrations.js';
import { type DescribeRequest, type Description, descriptionSchema } from './schemas/describe.js';
import { type ProblemsReply, problemsReplySchema, type ProblemsRequest } from './schemas/problems.js';
import { type PromptsReply, promptsReplySchema, type PromptsRequest } from './schemas/prompts.js';
import {
  type BriefRolloutsReply,
  briefRolloutsReplySchema,
  type RolloutsReply,
  rolloutsReplySchema,
  type RolloutsRequest,
} from './schemas/rollouts.js';
import {
  type LiveResult,
  liveResultSchema,
  type VerifyItem,
  verifyItemSchema,
  type VerifyOptions,
  verifyRequestSchema,
  type VerifyResult,
  verifyResultSchema,
} from './schemas/verify.js';
import { parseOrThrow } from './validation.js';

export interface ClientOptions extends RetryOptions {
  /** The Worker's address. */
  url: string;
  /** One of the Worker's API keys. */
  key?: string;
  /** Give up on a try after this long without a byte. A slow rollout sends one every 10 s. Default 60,000. */
  timeoutMs?: number;
  /** Items in each `/v1/verify` call. Default 512. */
  batchSize?: number;
  /** Bytes of items in each `/v1/verify` call; a larger item goes alone. Default 4 MiB. */
  batchBytes?: number;
  fetch?: Fetch;
}

interface SizedItem {
  index: number;
  item: VerifyItem;
  bytes: number;
}

/** Throws if the Worker would refuse any batch that held this item. */
function sized(given: VerifyItem, index: number): SizedItem {
  const item = parseOrThrow(verifyItemSchema, given);
  const bytes = new TextEncoder().encode(JSON.stringify(item)).length + 1;
  if (bytes + '{"items":[]}'.length <= LIMITS.bodyBytes) return { index, item, bytes };
  throw new VerkError('body_too_large', `item: larger than ${LIMITS.bodyBytes} bytes`, 413);
}

function answering<T extends BriefRolloutsReply>(request: RolloutsRequest, reply: z.ZodType<T>): z.ZodType<T> {
  return reply.refine(
    ({ groups }) =>
      groups.length === request.problems.length &&
      groups.every((group) => group.trajectories.length === (request.groupSize ?? 1)),
    'wrong group or trajectory count',
  );
}

/**
 * The edge API. A call that fails for good throws a `VerkError`: it never gives a made-up verdict.
 * @example
 * const client = new VerkClient({ url: 'http://127.0.0.1:8787' });
 * const [result] = await client.verify([{ problem: { env: 'math', answer: '7' }, response: '\\boxed{7}' }]);
 */
export class VerkClient {
  private readonly url: string;

  constructor(private readonly options: ClientOptions) {
    this.url = baseUrl(options.url, 'url');
    for (const name of ['batchSize', 'batchBytes', 'timeoutMs'] as const) {
      if (!((options[name] ?? 1) >= 1)) throw new VerkError('invalid_option', `${name}: must be at least 1`);
    }
  }

  health(): Promise<z.infer<typeof healthSchema>> {
    return this.call('/health', undefined, healthSchema);
  }

  /** A verdict or an error for each item, in order. */
  verify(items: readonly VerifyItem[], options: VerifyOptions = {}): Promise<VerifyResult[]> {
    return this.check(items, options, verifyResultSchema);
  }

  /** The live check alone, as in service, so the problems need no answers. */
  liveCheck(items: readonly VerifyItem[], options: Pick<VerifyOptions, 'prompts'> = {}): Promise<LiveResult[]> {
    return this.check(items, { ...options, live: true }, liveResultSchema);
  }

  private async check<T>(
    items: readonly VerifyItem[],
    options: object,
    result: z.ZodType<T>,
  ): Promise<(T | ErrorBody)[]> {
    // Checked here, or the Worker's refusal would be put down to each item in turn.
    parseOrThrow(verifyRequestSchema, { ...options, items: [] });
    const { batchSize = 512, batchBytes = 4 * 1024 * 1024 } = this.options;
    const results = new Array<T | ErrorBody>(items.length);
    const sendable = items.flatMap((item, index) => {
      try {
        return sized(item, index);
      } catch (error) {
        results[index] = errorBody(
          error instanceof VerkError ? error : new VerkError('invalid_request', `item: ${messageOf(error)}`),
        );
        return [];
      }
    });
    for (const batch of batches(sendable, [
      { size: () => 1, limit: Math.min(batchSize, LIMITS.batchItems) },
      { size: ({ bytes }) => bytes, limit: Math.min(batchBytes, LIMITS.bodyBytes) },
    ])) {
      const graded = await this.verifyBatch(
        batch.map(({ item }) => item),
        options,
        result,
      );
      for (const [position, { index }] of batch.entries()) results[index] = graded[position];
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

  prompts(request: PromptsRequest): Promise<PromptsReply> {
    const schema = promptsReplySchema.refine(
      (reply) => reply.prompts.length === request.problems.length,
      'wrong prompt count',
    );
    return this.call('/v1/prompts', request, schema);
  }

  describe(request: DescribeRequest): Promise<Description> {
    return this.call('/v1/describe', request, descriptionSchema);
  }

  demonstrations(request: DemonstrationsRequest): Promise<DemonstrationsReply> {
    const schema = demonstrationsReplySchema.refine(
      (reply) => reply.demonstrations.length === request.problems.length,
      'wrong demonstration count',
    );
    return this.call('/v1/demonstrations', request, schema);
  }

  /** Splits between groups, which share no baseline, so the result is that of one call. */
  async advantages(request: AdvantagesRequest | ScoreAdvantagesRequest): Promise<Advantages> {
    const { values } = request;
    const kind = 'scores' in request ? 'scores' : 'groups';
    const all: Group[] = 'scores' in request ? request.scores : request.groups;
    const parts = batches(all, advantageBounds({ withValues: values !== undefined }));
    if (parts.length <= 1) return this.advantagesBatch(request);

    const settings = parseOrThrow(estimatorSettingsSchema, request);
    const { maxAttempts } = settings;
    // Checked here, so that an error names a group by its place in the whole.
    const graded = all.map((group, g) => gradedTrajectories(group, maxAttempts, `${kind}[${g}]`, kind));
    gradedValues(all, settings.estimator, values);
    let advantages: Advantages['advantages'] = [];
    for (const groups of parts) {
      const own = values?.slice(advantages.length, advantages.length + groups.length);
      advantages = advantages.concat(
        (await this.advantagesBatch({ ...request, [kind]: groups, values: own })).advantages,
      );
    }
    const estimates = advantages.map((group) => group.filter((row) => row !== null));
    return { advantages, diagnostics: diagnose(graded, estimates, maxAttempts, centringOf(settings).baseline, kind) };
  }

  rollouts(request: RolloutsRequest): Promise<RolloutsReply> {
    return this.call('/v1/rollouts', request, answering(request, rolloutsReplySchema));
  }

  /** `rollouts` with only what an update needs: token ids, verdicts and feedback. */
  briefRollouts(request: RolloutsRequest): Promise<BriefRolloutsReply> {
    return this.call('/v1/rollouts', { ...request, brief: true }, answering(request, briefRolloutsReplySchema));
  }

  /** A batch that is refused for what it holds is halved until the items at fault stand alone. */
  private async verifyBatch<T>(items: VerifyItem[], options: object, result: z.ZodType<T>): Promise<(T | ErrorBody)[]> {
    const schema = z
      .object({ results: z.array(result) })
      .refine((reply) => reply.results.length === items.length, 'wrong result count');
    try {
      return (await this.call('/v1/verify', { ...options, items }, schema)).results;
    } catch (error) {
      if (!(error instanceof HttpError)) throw error;
      if (![413, 422].includes(error.status) && (error.code !== OVER_LIMITS || items.length === 1)) throw error;
      if (items.length === 1) return [errorBody(error)];
      const half = Math.ceil(items.length / 2);
      return [
        ...(await this.verifyBatch(items.slice(0, half), options, result)),
        ...(await this.verifyBatch(items.slice(half), options, result)),
      ];
    }
  }

  private advantagesBatch(request: AdvantagesRequest | ScoreAdvantagesRequest): Promise<Advantages> {
    const groups = 'scores' in request ? request.scores : request.groups;
    const schema = advantagesReplySchema.refine(
      ({ advantages }) =>
        advantages.length === groups.length &&
        advantages.every(
          (group, g) =>
            group.length === groups[g].length && group.every((row, n) => row?.length === groups[g][n]?.length),
        ),
      'not shaped like the groups',
    );
    return this.call('/v1/advantages', request, schema);
  }

  private call<T>(path: string, body: unknown, schema: z.ZodType<T>): Promise<T> {
    const { key, timeoutMs = 60_000, signal, fetch } = this.options;
    const call = { peer: `the edge at ${this.url}`, url: this.url + path, body, bearer: key, signal, fetch };
    return withRetries(() => requestJson({ ...call, silenceMs: timeoutMs }, schema), this.options);
  }
}

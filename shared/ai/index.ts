// `verk/ai`: the served loop as middleware for the AI SDK, for an app that wants no server.
import { z } from 'zod';
import type { Check } from '../environments/task.js';
import { VerkError } from '../errors.js';
import { LIMITS } from '../limits.js';
import { deriveSeed, narrowSeed } from '../random.js';
import type { LoopResult } from '../rollouts/served-loop.js';
import { type LoopModel, runLoop } from '../run-loop.js';
import { ownTask } from '../tasks/own-task.js';
import { addedCounts } from '../usage.js';
import { parseOrThrow } from '../validation.js';
import { generatedBy, messageOf, problemOf, promptHistory, returnedParts } from './convert.js';
import type { CallOptions, Generated, Part, RetryMiddleware } from './types.js';

export type { Check, CheckedRequest, TaskContext } from '../environments/task.js';
export type { RetryMiddleware } from './types.js';

export interface RetryOptions {
  /** Your own rules: a task without a prompt. Default: the call's own schemas alone. */
  check?: Check;
  /** K. Default: 3. */
  maxAttempts?: number;
  /** Where the check's `secrets` are looked up. Default: `process.env`. */
  secrets?: Record<string, string | undefined>;
}

const optionsSchema = z.strictObject({
  check: z.unknown().optional(),
  maxAttempts: z.int().min(1).max(LIMITS.maxAttempts).optional(),
  secrets: z.object({}).optional(),
});

function checkOptions(options: RetryOptions): void {
  const { check } = parseOrThrow(optionsSchema, options, { prefix: 'retryLoop: ' });
  if (check === undefined) return;
  ownTask(check, { where: 'retryLoop: check', usualName: 'check' });
  if ('prompt' in Object(check))
    throw new VerkError('bad_task', 'retryLoop: check: has a prompt; a check is a task without one');
}

/** `totals` take the place of the last attempt's own: the usage of all attempts, and the outcome. */
async function mended<Options extends CallOptions, Attempt extends Generated>(
  { check, ...settings }: RetryOptions,
  params: Options,
  ask: (params: Options) => PromiseLike<Attempt>,
): Promise<{ last: Attempt; outcome: LoopResult; totals: Omit<Generated, 'content'> }> {
  const attempts: Attempt[] = [];
  const problem = problemOf(params);
  const model: LoopModel = async ({ messages }) => {
    const history = promptHistory(messages.slice((problem.messages as unknown[]).length), attempts);
    // A retry under the first attempt's seed would tend to repeat it.
    const isReseeded = params.seed !== undefined && attempts.length > 0;
    const seed = isReseeded ? narrowSeed(deriveSeed(String(params.seed), attempts.length)) : params.seed;
    attempts.push(await ask({ ...params, prompt: [...params.prompt, ...history], seed }));
    return messageOf(attempts[attempts.length - 1]);
  };
  const task = (check as Check<Record<string, unknown>> | undefined) ?? 'chat';
  const outcome = await runLoop({ ...settings, task, problem, model, signal: params.abortSignal });
  const { message, ...verk } = outcome;
  const last = attempts[attempts.length - 1];
  const usage = attempts.reduce<unknown>((total, attempt) => addedCounts(total, attempt.usage), undefined) as object;
  const withheld = message.toolCalls && !verk.accepted && { finishReason: { unified: 'other', raw: verk.reason } };
  return { last, outcome, totals: { usage, providerMetadata: { ...last.providerMetadata, verk }, ...withheld } };
}

async function partsOf(stream: ReadableStream<{ type: string }>): Promise<Part[]> {
  const parts: Part[] = [];
  await stream.pipeTo(new WritableStream({ write: (part) => void parts.push(part) }));
  // A stream that broke off is the provider's failure, and no attempt to be corrected.
  const failure = parts.find(({ type }) => type === 'error');
  if (failure) throw Reflect.get(failure, 'error');
  return parts;
}

const streamOf = (parts: Part[]): ReadableStream<Part> =>
  new ReadableStream({
    start(controller) {
      for (const part of parts) controller.enqueue(part);
      controller.close();
    },
  });

/**
 * Checks each reply against the call's tools and schema, and then against `check`, and asks again with feedback.
 * The outcome is in `providerMetadata.verk`. A call that is refused to the end is left out, so that the SDK never runs it.
 * A checked stream begins only when the loop has ended.
 * @example
 * const model = wrapLanguageModel({ model: openai('gpt-5-mini'), middleware: retryLoop({ check }) });
 */
export function retryLoop(options: RetryOptions = {}): RetryMiddleware {
  checkOptions(options);
  const isUnchecked = ({ tools, responseFormat }: CallOptions): boolean =>
    !options.check && !tools?.length && responseFormat?.type !== 'json';
  return {
    specificationVersion: 'v3',
    async wrapGenerate({ params, model }) {
      if (isUnchecked(params)) return model.doGenerate(params);
      const { last, outcome, totals } = await mended(options, params, (asked) => model.doGenerate(asked));
      return { ...last, ...totals, content: returnedParts(last.content, outcome) };
    },
    async wrapStream({ params, model }) {
      if (isUnchecked(params)) return model.doStream(params);
      const { last, outcome, totals } = await mended(options, params, async (asked) => {
        const result = await model.doStream(asked);
        const parts = await partsOf(result.stream);
        return { ...generatedBy(parts), result, parts };
      });
      const parts = returnedParts(last.parts, outcome).map((part) =>
        part.type === 'finish' ? { ...part, ...totals } : part,
      );
      return { ...last.result, stream: streamOf(parts) };
    },
  };
}

// The served loop as a function, in the user's own process.
import { z } from 'zod';
import type { ChatProblem } from './environments/chat/problem.js';
import type { AsyncEnvironment, Awaitable } from './environments/environment.js';
import { asProblem, type Check, type Task } from './environments/task.js';
import { VerkError } from './errors.js';
import { LIMITS } from './limits.js';
import type { AssistantMessage, Message } from './message.js';
import { replyFromWire } from './openai/messages.js';
import { schemaOf } from './openai/wire.js';
import { historyMessages, type SampleAttempts } from './rollouts/sampler.js';
import { type LoopResult, serveLoop, USUAL_ATTEMPTS } from './rollouts/served-loop.js';
import { HISTORIES, type History } from './schemas/generate.js';
import { type Prompts, promptsSchema } from './schemas/wording.js';
import { Catalogue } from './tasks/catalogue.js';
import type { LoadedTask, ProblemInstance } from './tasks/loaded-task.js';
import { aFunction, ownTask } from './tasks/own-task.js';
import { Pacer } from './tasks/pacer.js';
import { openingTurn } from './tasks/turns.js';
import { parseOrThrow } from './validation.js';

/** Answers a conversation with text, or with an assistant's message. */
export type LoopModel = (call: {
  messages: Message[];
  tools?: object[];
  signal?: AbortSignal;
}) => Awaitable<string | AssistantMessage>;

export interface LoopOptions<P extends object = Record<string, unknown>> {
  /** A task file's default export, or a built-in task's name. */
  task: string | Task<P> | Check<P> | AsyncEnvironment;
  problem: P;
  model: LoopModel;
  /** K. Default: 3. */
  maxAttempts?: number;
  /** What a retry sees of the attempts before it. Default: all. */
  history?: History;
  /** The wording that the model was trained with, as in a config's `[prompts]`. */
  prompts?: Prompts;
  /** Given to `model` as they are. If they have OpenAI's form, its calls are checked against them. Default: a chat problem's. */
  tools?: object[];
  /** Where the task's `secrets` are looked up. Default: `process.env`. */
  secrets?: Record<string, string | undefined>;
  signal?: AbortSignal;
  /** Told the whole trajectory once it has ended, as for a log. */
  onTrajectory?(trajectory: LoopResult & { problem: P; messages: Message[] }): unknown;
}

const optionsSchema = z.strictObject({
  task: z.union([z.string(), z.object({})], { error: "must be a task, or a built-in task's name" }),
  problem: z.looseObject({}),
  model: aFunction,
  maxAttempts: z.int().min(1).max(LIMITS.maxAttempts).default(USUAL_ATTEMPTS),
  history: z.enum(HISTORIES).optional(),
  prompts: promptsSchema.prefault({}),
  tools: z.array(z.unknown()).optional(),
  secrets: z.object({}).optional(),
  signal: z.unknown().optional(),
  onTrajectory: aFunction.optional(),
});

const replySchema = z.looseObject({
  role: z.literal('assistant').optional(),
  content: z.string().nullish(),
  toolCalls: z.array(z.object({ id: z.string(), name: z.string(), arguments: z.string() })).optional(),
});

/** A message from OpenAI's client will do too, so that its `tool_calls` are not lost in silence. */
function messageOf(reply: unknown): AssistantMessage {
  if (typeof reply === 'string') return { role: 'assistant', content: reply };
  const prefix = "runLoop: model must return text or an assistant's message: ";
  const { toolCalls, ...wire } = parseOrThrow(replySchema, reply, { code: 'bad_reply', prefix });
  const message = { ...replyFromWire(wire), ...(toolCalls?.length && { toolCalls }) };
  if (wire.content !== undefined || message.toolCalls || message.refusal) return message;
  throw new VerkError('bad_reply', `${prefix}content: is required`);
}

async function instanceOf(
  catalogue: Catalogue,
  task: LoadedTask,
  fields: Record<string, unknown>,
  tools: object[] = [],
): Promise<ProblemInstance> {
  const problem = catalogue.withServedDefaults(asProblem(task.name, fields));
  const offered = tools.length > 0 && tools.every((tool) => Object(tool).function) ? { tools } : undefined;
  if ((await task.reads()) !== 'requests') {
    return { ...(await catalogue.pose(problem)), offer: offered && (await catalogue.offering(offered)) };
  }
  const instance = await catalogue.pose({ ...offered, ...problem });
  return { ...instance, format: schemaOf(instance.problem as Partial<ChatProblem>) && instance };
}

const processVariables = (): object => Reflect.get(globalThis, 'process')?.env ?? {};

/**
 * Asks `model` until the task's check accepts an attempt, as a served chat does. It throws if the model or the check does.
 * @example
 * const { accepted, message } = await runLoop({ task, problem, model: ({ messages }) => ask(messages) });
 */
export async function runLoop<P extends object>(options: LoopOptions<P>): Promise<LoopResult> {
  const { task, model, signal } = options;
  const { problem, maxAttempts, history, prompts } = parseOrThrow(optionsSchema, options, { prefix: 'runLoop: ' });
  const host = { pacer: new Pacer(), variables: options.secrets ?? processVariables(), signal };
  const own = typeof task === 'string' ? [] : [ownTask(task, { where: 'runLoop', usualName: 'task' }).load(host)];
  const catalogue = new Catalogue(own, host.pacer);
  const loaded = own.at(0) ?? catalogue.named(task);
  const { name } = loaded;
  const instance = await instanceOf(catalogue, loaded, problem, options.tools);
  const { messages: opening, tools = options.tools } = openingTurn(instance, prompts);
  if (!opening) throw new VerkError('invalid_request', `runLoop: task: ${name} has no chat prompt`);

  const sample: SampleAttempts<unknown> = async ([request]) => {
    signal?.throwIfAborted();
    // A copy, since the model's function may change what it is given.
    const messages = structuredClone([...opening, ...historyMessages(request.history, history, prompts.reasoningTags)]);
    const message = messageOf(await model({ messages, tools, signal }));
    signal?.throwIfAborted();
    return [{ response: message.content, message, tokens: [], finishReason: 'stop' }];
  };
  const { last, ...result } = await serveLoop({ instance, prompts, maxAttempts, sampling: {} }, sample, signal).catch(
    // A check that was cut short has not failed.
    (error: unknown) => Promise.reject(signal?.aborted ? signal.reason : error),
  );
  await options.onTrajectory?.({ problem: options.problem, messages: opening, ...result });
  return result;
}

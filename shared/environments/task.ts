import type { Rng } from '../random.js';
import type { ChatMessage } from '../schemas/generate.js';
import type { ChatProblem } from './chat/problem.js';

export type Awaitable<T> = T | Promise<T>;

export interface TaskVerdict {
  correct: boolean;
  /** The reward, from 0 to 1. Default: 1 if correct, and else 0. */
  score?: number | null;
  /** What the model is told after this attempt, if it is wrong. */
  feedback?: string | null;
  /** Why, as a snake_case code. Default: `correct` or `wrong_answer`. */
  reason?: string | null;
  /** The part of the response that was graded. */
  extracted?: string | number | null;
  /** Why, for a person. Default: the feedback. */
  detail?: string | null;
}

export interface TaskLiveVerdict {
  accepted: boolean;
  /** What the model is told, if the response is not accepted. */
  feedback?: string | null;
}

/** The third parameter of `liveCheck` and `verify`. */
export interface TaskContext {
  /** The attempt's tool calls. `arguments` is undefined if the model wrote broken JSON. */
  calls: { name: string; arguments: unknown }[];
  /** The attempt's number in its trajectory, from 1. */
  attempt: number;
  /** The variables that the task lists in `secrets`, and no others. */
  secrets: Record<string, string>;
  /** Aborts when the call's time is up, or when nobody waits for it any more. */
  signal: AbortSignal;
}

/**
 * The short way to write an environment. A problem is any JSON object: a row of data, or what `generate` returns.
 * verk always gives the checks one `context`. It is typed as a list so that a task's own tests may leave it out.
 */
export interface Task<P extends object = Record<string, unknown>> {
  /** A problem's `env`. Default: the file's name without its ending. */
  name?: string;
  /** The time that one call may take. Default: 20. */
  timeoutSeconds?: number;
  /** The variables that its checks need. A missing one is refused at the start. */
  secrets?: readonly string[];
  /** Takes all its randomness from `rng`. A problem's content decides whether it is for training or for testing. */
  generate?(rng: Rng): Awaitable<P>;
  /** Text, or a chat that ends with a user's message or a tool's result. */
  prompt(problem: P): Awaitable<string | ChatMessage[]>;
  /** What can be known in service, without the answer key. It alone then asks for retries and gives feedback. */
  liveCheck?(problem: P, response: string, ...context: TaskContext[]): Awaitable<boolean | TaskLiveVerdict>;
  /** An answer that cannot be read is wrong. A throw says that there is no verdict. */
  verify(problem: P, response: string, ...context: TaskContext[]): Awaitable<boolean | TaskVerdict>;
  /** One right response, for the warm start. With nothing or blank text, the warm start looks elsewhere. */
  demonstrate?(problem: P): Awaitable<string | null | undefined>;
}

/** A request as a check sees it, in the form of OpenAI's chat completions. Lists of text parts have become text. */
export type CheckedRequest = Omit<ChatProblem, 'env'> & Record<string, unknown>;

/** A task without a prompt: the user's own rules for chats. Each function is asked once the request's schemas are met. */
export type Check<P extends object = CheckedRequest> = Partial<Omit<Task<P>, 'prompt' | 'demonstrate'>>;

export const TASK_FUNCTIONS = ['generate', 'prompt', 'liveCheck', 'verify', 'demonstrate'] as const;
export type TaskFunction = (typeof TASK_FUNCTIONS)[number];

/** `env` names the task, so a problem's own field of that name travels under this one. */
const OWN_ENV = 'task.env';

export const isTaskFile = (name: string): boolean => /\.([cm]?[jt]s|py)$/i.test(name);

export const fileNameOf = (path: string): string => path.replace(/^.*[\\/]/s, '');

export const stemOf = (path: string): string => fileNameOf(path).replace(/\.\w+$/, '');

/** A task's problem as the API carries it. */
export function asProblem(name: string, { env, ...fields }: Record<string, unknown>): { env: string } {
  return { env: name, ...fields, ...(env !== undefined && env !== name && { [OWN_ENV]: env }) };
}

/** What `asProblem` was given. */
export function ownFieldsOf({ env, [OWN_ENV]: own, ...fields }: Record<string, unknown>): Record<string, unknown> {
  return own === undefined ? fields : { env: own, ...fields };
}

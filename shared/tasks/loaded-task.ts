// The one type of a task inside verk. A built-in environment, a user's `Task` or `Environment`, and a Python task each become one.
import type { z } from 'zod';
import type {
  AsyncEnvironment,
  Environment,
  LiveVerdict,
  PolicyResponse,
  Problem,
  Split,
  WordedVerdict,
} from '../environments/environment.js';
import { problemSourceOf, sampleOf } from '../environments/generate.js';
import type { TaskContext } from '../environments/task.js';
import { VerkError } from '../errors.js';
import { parseJson } from '../http/request.js';
import { LIMITS } from '../limits.js';
import type { AssistantMessage, Message } from '../message.js';
import type { ChatMessage } from '../schemas/generate.js';
import type { Pacer } from './pacer.js';

/** What the loop tells a check of the attempt. */
export type AttemptFacts = Pick<TaskContext, 'attempt' | 'calls'>;

export const factsOf = (attempt = 1, message?: AssistantMessage): AttemptFacts => ({
  attempt,
  calls: message?.toolCalls?.map((call) => ({ name: call.name, arguments: parseJson(call.arguments) })) ?? [],
});

export interface ProblemsOrder {
  split: Split;
  seed: number;
  count: number;
}

/** How a task makes problems of its own. `options` are the caller's, and not yet checked. */
export interface ProblemMaker {
  /** Absent if the task can have no generator. */
  optionsSchema?: z.ZodType;
  /** A Python task has to ask its server. */
  abilities(): Promise<{ generates: boolean; demonstrates: boolean }>;
  /** Any one problem, if the task generates them. */
  sample(options: object): Promise<Problem | undefined>;
  problems(order: ProblemsOrder, options: object): Promise<{ problems: Problem[]; population: number }>;
}

export interface LoadedTask extends Omit<AsyncEnvironment, 'verify' | 'liveCheck' | 'hasLiveCheck' | 'generator'> {
  /** The name of the file that it comes from, which a problem's `env` may give too. */
  file?: string;
  verify(problem: Problem, response: PolicyResponse, facts: AttemptFacts): Promise<WordedVerdict>;
  /** Undefined if this problem has no live check. */
  liveCheck(problem: Problem, response: PolicyResponse, facts: AttemptFacts): Promise<LiveVerdict | undefined>;
  maker: ProblemMaker;
}

/** A checked problem, with the task that it belongs to. */
export interface ProblemInstance {
  task: LoadedTask;
  problem: Problem;
  /** The problem in words, if the task has any and they were asked for. */
  statement?: string | ChatMessage[];
  warning?: string;
  /** In service, the caller's own messages, which take the place of the task's prompt. */
  opening?: Message[];
  /** In service, a `json` problem that a reply must pass before this one. */
  format?: ProblemInstance;
  /** In service, set if the caller has given nothing to check the reply against. */
  isUnchecked?: boolean;
}

export function generatorMaker(environment: Pick<AsyncEnvironment, 'name' | 'generator' | 'chat'>): ProblemMaker {
  const { generator, chat } = environment;
  return {
    optionsSchema: generator?.optionsSchema,
    abilities: async () => ({ generates: generator !== undefined, demonstrates: chat?.demonstrate !== undefined }),
    sample: async (options) => sampleOf(environment, options),
    async problems({ split, seed, count }, options) {
      const { problems, population, characters } = problemSourceOf(environment, split, seed, options);
      const most = Math.floor(LIMITS.problemCharacters / characters);
      if (count > most) throw new VerkError('invalid_request', `count: at most ${most} problems of this size a call`);
      return { problems: Array.from({ length: count }, () => problems.next().value), population };
    },
  };
}

export function loadBuiltIn(environment: Environment, pacer: Pacer): LoadedTask {
  const isRunaway = (result?: { reason?: string }): boolean => result?.reason?.startsWith('out_of_') === true;
  const run = async <T extends { reason?: string } | undefined>(work: () => T): Promise<T> =>
    environment.isSlow ? pacer.take(work, isRunaway) : work();
  return {
    ...environment,
    maker: generatorMaker(environment),
    verify: (problem, response) => run(() => environment.verify(problem, response)),
    async liveCheck(problem, response) {
      if (!environment.liveCheck || environment.hasLiveCheck?.(problem) === false) return undefined;
      return run(() => environment.liveCheck?.(problem, response));
    },
  };
}

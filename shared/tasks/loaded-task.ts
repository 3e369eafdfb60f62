// The one type of a task inside verk. A built-in environment, a user's `Task` or `Environment`, and a Python task each become one.
import type { z } from 'zod';
import type { ChatLiveVerdict } from '../environments/chat/verdicts.js';
import type {
  AsyncEnvironment,
  Awaitable,
  ChatFormat,
  Environment,
  PolicyResponse,
  Problem,
  Split,
  WordedVerdict,
} from '../environments/environment.js';
import { problemSourceOf, sampleOf } from '../environments/generate.js';
import { readJson } from '../environments/json/extract.js';
import type { TaskContext } from '../environments/task.js';
import { VerkError } from '../errors.js';
import { LIMITS } from '../limits.js';
import type { AssistantMessage, Message, ToolCall } from '../message.js';
import type { Rng } from '../random.js';
import type { Description } from '../schemas/describe.js';
import type { Turn } from '../schemas/generate.js';
import type { Pacer } from './pacer.js';

/** What the loop tells a check of the attempt. */
export interface AttemptFacts {
  /** From 1. */
  attempt: number;
  toolCalls?: ToolCall[];
  /** Whether an earlier attempt of its trajectory was a call that was refused. */
  followsCall?: boolean;
}

/** The facts as a user's function gets them. An integer too long for a double is a BigInt. */
export function contextOf({ attempt, toolCalls = [] }: AttemptFacts): Pick<TaskContext, 'attempt' | 'calls'> {
  const calls = toolCalls.map(({ name, arguments: text }) => {
    const found = readJson(text.trim());
    return { name, arguments: 'value' in found ? found.value : undefined };
  });
  return { attempt, calls };
}

/** A problem in words: a question, a chat that leads up to one, or a whole request. */
export type Statement = string | Message[] | (Omit<Turn, 'tokens' | 'gloss'> & { messages: Message[] });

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
  abilities(): Promise<Pick<Description, 'generates' | 'demonstrates' | 'needsAnswer'>>;
  /** Any one problem, if the task generates them. */
  sample(options: object): Promise<Problem | undefined>;
  problems(order: ProblemsOrder, options: object): Promise<{ problems: Problem[]; population: number }>;
}

export interface LoadedTask extends Omit<
  AsyncEnvironment,
  'verify' | 'liveCheck' | 'hasLiveCheck' | 'generator' | 'chat'
> {
  /** The name of the file that it comes from, which a problem's `env` may give too. */
  file?: string;
  /** Whether a problem may have any field, so that it can be told more than it asks for. */
  takesAnyField?: boolean;
  /** `calls` if its checks judge tool calls too, and `requests` if its problems are chat requests besides. */
  reads(): Promise<'text' | 'calls' | 'requests'>;
  chat?: Omit<ChatFormat<Problem>, 'statement' | 'demonstrate'> & {
    statement(problem: Problem): Awaitable<Statement>;
    demonstrate?(problem: Problem, rng: Rng): Awaitable<string | AssistantMessage | null | undefined>;
  };
  verify(problem: Problem, response: PolicyResponse, facts: AttemptFacts): Promise<WordedVerdict>;
  /** Undefined if this problem has no live check. */
  liveCheck(problem: Problem, response: PolicyResponse, facts: AttemptFacts): Promise<ChatLiveVerdict | undefined>;
  maker: ProblemMaker;
}

/** A checked problem, with the task that it belongs to. */
export interface ProblemInstance {
  task: LoadedTask;
  problem: Problem;
  /** The problem in words, if the task has any and they were asked for. */
  statement?: Statement;
  warning?: string;
  /** In service, the caller's own messages, which take the place of the task's prompt. */
  opening?: Message[];
  /** In service, a `json` problem that a reply must pass before this one. */
  format?: ProblemInstance;
  /** In service, a `chat` problem with the caller's tools, which a reply must pass first of all. */
  offer?: ProblemInstance;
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

type Finding = { reason?: string } | undefined;

/** Runs a built-in check that may compute for long. */
export const paced = <T extends Finding>(pacer: Pacer, work: () => T): Promise<T> =>
  pacer.take(work, (result) => result?.reason?.startsWith('out_of_') === true);

export function loadBuiltIn(environment: Environment, pacer: Pacer): LoadedTask {
  const run = async <T extends Finding>(work: () => T): Promise<T> =>
    environment.isSlow ? paced(pacer, work) : work();
  return {
    ...environment,
    reads: async () => 'text',
    maker: generatorMaker(environment),
    verify: (problem, response) => run(() => environment.verify(problem, response)),
    async liveCheck(problem, response) {
      if (!environment.liveCheck || environment.hasLiveCheck?.(problem) === false) return undefined;
      return run(() => environment.liveCheck?.(problem, response));
    },
  };
}

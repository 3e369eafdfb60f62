import type { z } from 'zod';
import type { Rng } from '../random.js';
import type { verdictSchema } from '../schemas/common.js';
import type { PlayingAids } from '../schemas/environments.js';
import type { ChatMessage } from '../schemas/generate.js';
import type { Shape } from './picture.js';
import type { Awaitable, TaskContext } from './task.js';

/** Carries all that is needed to verify a response to it. */
export interface Problem {
  env: string;
  [field: string]: unknown;
}

/** What a policy answered: text, or a list of states. */
export type PolicyResponse = string | number[];

/** `train` and `test` share no problem; `all` is their union. */
export type Split = 'train' | 'test' | 'all';

/** What a verifier says of one response. Its fields are declared once, in `verdictSchema`. */
export interface Verdict extends z.infer<typeof verdictSchema> {
  /** Something in the problem that looks like a mistake, such as a misspelt field. */
  warning?: string;
}

/** A verdict may bring its own feedback, where that is found while grading. */
export interface WordedVerdict extends Verdict {
  feedback?: string;
}

/** What can be known of a response in service, where there is no answer key. */
export interface LiveVerdict extends Partial<Pick<WordedVerdict, 'reason' | 'detail' | 'feedback' | 'warning'>> {
  accepted: boolean;
}

export type { Awaitable };

export interface ProblemGenerator<P, Options> {
  /** The environment's own fields of a `/v1/problems` body. */
  optionsSchema: z.ZodType<Options>;
  draw(options: Options, split: Split, rng: Rng): P;
  /** How many distinct problems `draw` can give; Infinity if no request could exhaust them. */
  population(options: Options, split: Split): number;
  /** About how long one problem is, where options can make that large. It bounds a request's work. */
  characters?(options: Options): number;
}

/** How a language model meets the environment. Its statement and feedback must not give the answer away. */
export interface ChatFormat<P> {
  /** The opening message, in which `{problem}` stands for the statement. */
  template: string;
  statement(problem: P): string;
  /** What comes before the opening message: a system message, examples, earlier turns. */
  earlier?(problem: P): ChatMessage[] | undefined;
  feedback(problem: P, verdict: Verdict): string;
  /** One correct response, for the warm start. */
  demonstrate?(problem: P, rng: Rng): string | null | undefined;
}

/** How a small model trained from scratch meets the environment: through a vocabulary of the environment's own. */
export interface TokenFormat<P> {
  vocabularySize(problem: P): number;
  prompt(problem: P): number[];
  feedback(problem: P, verdict: Verdict): number[];
  /** What the prompt or the feedback means, for a person, where no chat format says so. */
  gloss?(problem: P, turn: 'prompt' | 'feedback'): string;
  /** In words, the sizes that give the tokens their meaning, where two can share a vocabulary's size. */
  layout?(problem: P): string;
  /** An attempt ends with one of these, or at `maxTokens`. */
  stopTokens(problem: P): number[];
  maxTokens(problem: P): number;
  toResponse(problem: P, tokens: number[]): PolicyResponse;
  /** One correct attempt, for the warm start. */
  demonstrate(problem: P, rng: Rng): number[];
}

export interface Environment<P extends Problem = Problem, Options = unknown> {
  name: string;
  problemSchema: z.ZodType<P>;
  /** Pure and deterministic. Throws a `VerkError` if the problem is broken or the response is of the wrong type. */
  verify(problem: P, response: PolicyResponse): Verdict;
  /** It alone ends a trajectory and words the feedback, and `verify` only pays the reward. */
  liveCheck?(problem: P, response: PolicyResponse): LiveVerdict;
  /** Whether `liveCheck` applies to this problem. Default: to all. */
  hasLiveCheck?(problem: P): boolean;
  /** Whether `verify` may compute for a large part of a second. A Worker then pauses between responses. */
  isSlow?: boolean;
  /** Absent where problems come from a file. */
  generator?: ProblemGenerator<P, Options>;
  chat?: ChatFormat<P>;
  tokens?: TokenFormat<P>;
  /** Redraws what the policy cannot see. The relay calls it once a trajectory. */
  drawHidden?(problem: P, rng: Rng): P;
  /** The best Ver@K of a policy that ignores its failed attempts, where that is below 1. */
  independentCeiling?(problem: P, maxAttempts: number): number | undefined;
  /** Why right answers to this problem may fail, worded to follow "it has". A data set counts these at load. */
  caveat?(problem: P): string | undefined;
  /** For the playground. */
  aids?: PlayingAids;
  /** A picture of one attempt, for the report and the playground. */
  draw?(problem: P, verdict: Verdict): Shape;
}

/** An environment as a Worker can host it: one that may have to wait for its verdicts and its words. */
export interface AsyncEnvironment<P extends Problem = Problem, Options = unknown> extends Omit<
  Environment<P, Options>,
  'verify' | 'liveCheck' | 'chat'
> {
  /** As a `Task` has them. */
  secrets?: readonly string[];
  timeoutSeconds?: number;
  verify(problem: P, response: PolicyResponse, ...context: TaskContext[]): Awaitable<WordedVerdict>;
  liveCheck?(problem: P, response: PolicyResponse, ...context: TaskContext[]): Awaitable<LiveVerdict | undefined>;
  chat?: Omit<ChatFormat<P>, 'statement' | 'demonstrate'> & {
    /** Text, or a chat that ends with a user's message. */
    statement(problem: P): Awaitable<string | ChatMessage[]>;
    demonstrate?(problem: P, rng: Rng): Awaitable<string | null | undefined>;
  };
}

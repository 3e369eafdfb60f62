import { z } from 'zod';
import { brokenProblem, type ErrorBody, errorBody, VerkError } from '../errors.js';
import type { ToolCall } from '../message.js';
import { replyFromWire } from '../openai/messages.js';
import { nearMiss, parseOrThrow } from '../validation.js';
import type { ChatProblem, WireReply } from './chat/problem.js';
import { checkReply, verifyReply, withAcceptance } from './chat/verdicts.js';
import type { Environment, PolicyResponse, Problem, Verdict } from './environment.js';
import { environmentNamed } from './registry.js';

/** Checks a problem against the environment that `named` finds for it. */
export function parseWith<E extends Pick<Environment, 'name' | 'problemSchema'>>(
  named: (name: unknown) => E,
  value: unknown,
): { environment: E; problem: Problem; warning?: string } {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) {
    throw brokenProblem('problem: must be an object with an "env" field');
  }
  const env = 'env' in value ? value.env : undefined;
  const environment = named(env);
  const given = env === environment.name ? value : { ...value, env: environment.name };
  const { problemSchema } = environment;
  const problem = parseOrThrow(problemSchema, given, { code: 'broken_problem' });
  const unread = Object.keys(given).filter((key) => !(key in problem));
  const fields = unread.length > 0 && problemSchema instanceof z.ZodObject ? Object.keys(problemSchema.shape) : [];
  const absent = fields.filter((field) => !(field in problem));
  return { environment, problem, warning: nearMiss(unread, absent) };
}

export const parseProblem = (value: unknown): ReturnType<typeof parseWith<Environment>> =>
  parseWith(environmentNamed, value);

/** Some faults of a problem show only in grading. Grading this finds them before a policy is given the problem. */
export const emptyAttempt = ({ tokens }: Pick<Environment, 'tokens'>, problem: Problem): PolicyResponse =>
  tokens?.toResponse(problem, []) ?? '';

/** Even a bug in an environment costs only the problem that met it. An outage is no problem's fault, and is thrown on. */
export function gradingError(error: unknown): ErrorBody {
  if (error instanceof VerkError && error.status >= 500) throw error;
  return errorBody(error instanceof VerkError ? error : new VerkError('verifier_failed', `verifier: ${error}`));
}

/** An assistant's message is its text, and its calls. */
export function splitResponse(given: PolicyResponse | WireReply): { response: PolicyResponse; toolCalls?: ToolCall[] } {
  if (typeof given !== 'object' || given === null || Array.isArray(given)) return { response: given };
  const { content, toolCalls } = replyFromWire(given);
  return { response: content, toolCalls };
}

/**
 * Grades one response in this process, as `/v1/verify` does. What cannot be graded is an error, never a verdict.
 * @example
 * verify({ env: 'math', answer: '7' }, '\\boxed{7}'); // { correct: true, reason: 'exact_match', ... }
 */
export function verify(problem: unknown, given: PolicyResponse | WireReply): Verdict | ErrorBody {
  try {
    const { environment, problem: parsed, warning } = parseProblem(problem);
    const { response, toolCalls } = splitResponse(given);
    const reply = environment.name === 'chat' && toolCalls && { content: String(response), toolCalls };
    const verdict = reply ? verifyReply(parsed as ChatProblem, reply) : environment.verify(parsed, response);
    const hasLiveCheck = environment.hasLiveCheck?.(parsed) !== false;
    const live = reply
      ? checkReply(parsed as ChatProblem, reply)
      : hasLiveCheck && environment.liveCheck?.(parsed, response);
    return { ...(live ? withAcceptance(verdict, parsed, live.accepted) : verdict), ...(warning && { warning }) };
  } catch (error) {
    return gradingError(error);
  }
}

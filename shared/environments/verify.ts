import { z } from 'zod';
import { brokenProblem, type ErrorBody, errorBody, VerkError } from '../errors.js';
import { nearMiss, parseOrThrow } from '../validation.js';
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

/**
 * Grades one response in this process, as `/v1/verify` does. What cannot be graded is an error, never a verdict.
 * @example
 * verify({ env: 'math', answer: '7' }, '\\boxed{7}'); // { correct: true, reason: 'exact_match', ... }
 */
export function verify(problem: unknown, response: PolicyResponse): Verdict | ErrorBody {
  try {
    const { environment, problem: parsed, warning } = parseProblem(problem);
    const verdict = environment.verify(parsed, response);
    const live = environment.hasLiveCheck?.(parsed) === false ? undefined : environment.liveCheck?.(parsed, response);
    return { ...verdict, ...(live && { accepted: live.accepted }), ...(warning && { warning }) };
  } catch (error) {
    return gradingError(error);
  }
}

import { brokenProblem, type ErrorBody, errorBody, VerkError } from '../errors.js';
import { parseOrThrow } from '../validation.js';
import type { Environment, PolicyResponse, Problem, Verdict } from './environment.js';
import { environmentNamed } from './registry.js';

export function parseProblem(value: unknown): { environment: Environment; problem: Problem } {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) {
    throw brokenProblem('problem: must be an object with an "env" field');
  }
  const environment = environmentNamed('env' in value ? value.env : undefined);
  return { environment, problem: parseOrThrow(environment.problemSchema, value, { code: 'broken_problem' }) };
}

/** Some faults show only in grading. Grading an empty attempt finds them before a policy is given the problem. */
export function parseGradable(value: unknown): ReturnType<typeof parseProblem> {
  const { environment, problem } = parseProblem(value);
  environment.verify(problem, environment.tokens?.toResponse(problem, []) ?? '');
  return { environment, problem };
}

/** Even a bug in an environment costs only the problem that met it. */
export function gradingError(error: unknown): ErrorBody {
  return errorBody(error instanceof VerkError ? error : new VerkError('verifier_failed', `verifier: ${error}`));
}

/** Grades one response in this process, as `/v1/verify` does. What cannot be graded is an error, never a verdict. */
export function verify(problem: unknown, response: PolicyResponse): Verdict | ErrorBody {
  try {
    const parsed = parseProblem(problem);
    return parsed.environment.verify(parsed.problem, response);
  } catch (error) {
    return gradingError(error);
  }
}

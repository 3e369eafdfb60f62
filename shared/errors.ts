/** A fault that verk can name. The API sends `code` and `message`; the command line prints the message alone. */
export class VerkError extends Error {
  constructor(
    readonly code: string,
    message: string,
    /** The HTTP status that it maps to. */
    readonly status = 422,
    options?: ErrorOptions,
  ) {
    super(message, options);
    this.name = 'VerkError';
  }
}

/**
 * The problem cannot be graded, whatever the response. Never a reward.
 * @example
 * if (!problem.answer) throw brokenProblem('answer: is missing');
 */
export function brokenProblem(message: string): VerkError {
  return new VerkError('broken_problem', message);
}

/** The code of a response that needs something which the verifier lacks, and so has no verdict. */
export const UNSUPPORTED = 'unsupported';

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export interface ErrorBody {
  error: { code: string; message: string };
}

export function errorBody({ code, message }: VerkError): ErrorBody {
  return { error: { code, message } };
}

/** An operating system's error code, such as ENOENT. */
export function systemCode(error: unknown): unknown {
  return error instanceof Error && 'code' in error ? error.code : undefined;
}

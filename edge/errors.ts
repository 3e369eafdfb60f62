// A failure is worded as the API that was called words it.
import type { Context } from 'hono';
import { anthropicErrorResponse } from '../shared/anthropic/errors.js';
import { VerkError } from '../shared/errors.js';
import { errorResponseAt } from '../shared/openai/respond.js';
import type { EdgeEnv } from './bindings.js';

export const codeOf = (error: unknown): string => (error instanceof VerkError ? error.code : 'internal_error');

/** Both APIs have `/v1/models`, where only this header tells them apart. */
export const speaksAnthropic = ({ req }: Context): boolean =>
  /^\/v1\/messages\b/.test(req.path) || req.header('anthropic-version') !== undefined;

export function failed(error: unknown, c: Context<EdgeEnv>): Response {
  return speaksAnthropic(c) ? anthropicErrorResponse(error, c.get('requestId')) : errorResponseAt(c.req.path, error);
}

export function wrongMethod(c: Context<EdgeEnv>, allowed: string[]): Response {
  const response = failed(new VerkError('method_not_allowed', `use ${allowed[0]}, not ${c.req.method}`, 405), c);
  response.headers.set('allow', allowed.join(', '));
  return response;
}

/** Routes of OpenAI's and Anthropic's APIs that verk lacks, and why. */
const LACKING: [RegExp, string][] = [
  [/^\/v1\/(responses\/input_tokens|messages\/count_tokens)$/, "verk does not hold the upstream's tokenizer"],
  [/^\/v1\/(responses\/|conversations\b|messages\/batches\b)/, 'verk stores nothing, so send each request whole'],
];

export function noRoute(c: Context<EdgeEnv>, paths: string[]): Response {
  const { path } = c.req;
  // One SDK's base URL ends in /v1, and another's does not.
  const meant = [`/v1${path}`, path.replace(/^\/v1(?=\/v1\/)/, '')].find(
    (each) => each !== path && paths.includes(each),
  );
  const why = LACKING.find(([pattern]) => pattern.test(path))?.[1] ?? (meant ? `use ${meant}` : 'see /openapi.json');
  return failed(new VerkError('not_found', `no route ${path}; ${why}`, 404), c);
}

// A completion as server-sent events, and errors, as OpenAI's clients read them.
import { VerkError } from '../errors.js';
import { HttpError } from '../http/request.js';
import { asVerkError, errorResponse, type ReplyFormat } from '../http/respond.js';
import type { ChatCompletion } from './completion.js';
import type { ChatRequest } from './wire.js';

/** OpenAI's own code and status, which clients look for. */
export const contextExceeded = (message: string): VerkError => new VerkError('context_length_exceeded', message, 400);

const ERROR_TYPES: Record<number, string> = {
  401: 'authentication_error',
  403: 'permission_error',
  429: 'rate_limit_error',
};

interface OpenAiError {
  message: string;
  type: string;
  param: string | null;
  code: string;
}

export function openAiError(error: unknown): { error: OpenAiError; status: number } {
  const { code, message, status } = asVerkError(error);
  const type = ERROR_TYPES[status] ?? (status >= 500 ? 'server_error' : 'invalid_request_error');
  const blamed = error instanceof HttpError ? error.param : undefined;
  const param = (status < 500 && (blamed ?? /^([a-z][\w$.[\]]*): /.exec(message)?.[1])) || null;
  return { error: { message, type, param, code }, status: status === 422 ? 400 : status };
}

export function errorHeaders(thrown: unknown, status: number): Record<string, string> {
  const waitMs = thrown instanceof HttpError ? thrown.retryAfterMs : undefined;
  return {
    ...(status === 401 && { 'www-authenticate': 'Bearer' }),
    ...(waitMs !== undefined && { 'retry-after': String(Math.ceil(waitMs / 1000)) }),
    // The upstream has had its tries. OpenAI's clients would run the whole loop twice more, and pay for it each time.
    ...((status >= 500 || thrown instanceof HttpError) && { 'x-should-retry': 'false' }),
  };
}

/** An error in OpenAI's shape on the routes that are OpenAI's, and in verk's own on the others. */
export function errorResponseAt(path: string, thrown: unknown): Response {
  if (!/^\/v1\/(chat|models|responses|conversations)\b/.test(path)) return errorResponse(thrown);
  const { error, status } = openAiError(thrown);
  return Response.json({ error }, { status, headers: errorHeaders(thrown, status) });
}

function chunksOf({ choices: [choice], usage, verk, ...rest }: ChatCompletion, request: ChatRequest): object[] {
  const { message, finish_reason, logprobs } = choice;
  const withUsage = request.stream_options?.include_usage;
  const head = { ...rest, object: 'chat.completion.chunk', ...(withUsage && { usage: null }) };
  const calls = Array.isArray(message.tool_calls) ? message.tool_calls : undefined;
  const delta = { ...message, tool_calls: calls?.map((call, index) => ({ ...call, index })) };
  return [
    // OpenAI's clients count twice the log-probs that come with a choice's first chunk, and Python's keeps the
    // unknown fields of that chunk alone.
    { ...head, choices: [{ index: 0, delta: { role: 'assistant' }, finish_reason: null }], verk },
    { ...head, choices: [{ index: 0, delta: { ...delta, role: undefined }, logprobs, finish_reason: null }] },
    { ...head, choices: [{ index: 0, delta: {}, finish_reason }], verk },
    ...(withUsage ? [{ ...head, choices: [], usage, verk }] : []),
  ];
}

/** A comment line, which keeps a stream open. */
export const WORKING = ': working\n\n';

const events = (...data: string[]): Iterator<Uint8Array> =>
  [new TextEncoder().encode(data.map((each) => `data: ${each}\n\n`).join(''))].values();

/** The reply to a request with `stream`. It is sent once it is whole, since an attempt may yet be rejected. */
export function eventStream(request: ChatRequest): ReplyFormat<ChatCompletion> {
  return {
    contentType: 'text/event-stream',
    heartbeat: WORKING,
    chunks: (reply) => events(...chunksOf(reply, request).map((chunk) => JSON.stringify(chunk)), '[DONE]'),
    failure: (error) => events(JSON.stringify(openAiError(error))),
  };
}

// Errors as Anthropic's clients read them. They follow the same headers as OpenAI's.
import type { StreamEvent } from '../openai/adapter.js';
import { errorHeaders, openAiError } from '../openai/respond.js';

const TYPES: Record<number, string> = { 404: 'not_found_error', 413: 'request_too_large', 504: 'timeout_error' };

export function anthropicError(thrown: unknown): { body: StreamEvent; status: number } {
  const { error, status } = openAiError(thrown);
  const type = TYPES[status] ?? (status >= 500 ? 'api_error' : error.type);
  // Clients know a full context by these words.
  const message = error.code === 'context_length_exceeded' ? `prompt is too long: ${error.message}` : error.message;
  // The SDKs' tool runners ask for a stored thread by default, and on this code they go on without one.
  const details = error.param === 'thread' ? { error_code: 'thread_unsupported_request' } : undefined;
  return { body: { type: 'error', error: { type, message, code: error.code, details } }, status };
}

export function anthropicErrorResponse(thrown: unknown, requestId: string): Response {
  const { body, status } = anthropicError(thrown);
  return Response.json({ ...body, request_id: requestId }, { status, headers: errorHeaders(thrown, status) });
}

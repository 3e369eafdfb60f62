import type { z } from 'zod';
import { VerkError } from '../errors.js';
import { LIMITS } from '../limits.js';
import { parseOrThrow } from '../validation.js';

/** Reads a JSON request body within the size limit, and validates it. */
export async function readJsonBody<T>(
  request: Request,
  schema: z.ZodType<T>,
  maxBytes: number = LIMITS.bodyBytes,
): Promise<T> {
  const tooLarge = new VerkError('body_too_large', `body: larger than ${maxBytes} bytes; send smaller batches`, 413);
  if (Number(request.headers.get('content-length')) > maxBytes) throw tooLarge;

  const decoder = new TextDecoder();
  let text = '';
  let bytes = 0;
  for await (const chunk of request.body ?? []) {
    bytes += chunk.length;
    if (bytes > maxBytes) throw tooLarge;
    text += decoder.decode(chunk, { stream: true });
  }
  let value: unknown;
  try {
    value = JSON.parse(text + decoder.decode());
  } catch {
    throw new VerkError('invalid_json', 'body: not valid JSON', 400);
  }
  return parseOrThrow(schema, value);
}

import type { z } from 'zod';
import { VerkError } from '../errors.js';
import { LIMITS } from '../limits.js';
import { parseOrThrow } from '../validation.js';
import { jsonShape } from './json-shape.js';
import { readBytes } from './read-bytes.js';

const tooLarge = (what: string): VerkError =>
  new VerkError('body_too_large', `body: ${what}; send smaller batches`, 413);

function checkShape(bytes: Uint8Array, scale: number): void {
  const { depth, values, nodes } = jsonShape(bytes);
  const [maxValues, maxNodes] = [LIMITS.jsonValues * scale, LIMITS.jsonNodes * scale];
  if (depth > LIMITS.jsonDepth) throw new VerkError('body_too_deep', `body: nested over ${LIMITS.jsonDepth} deep`);
  if (values > maxValues) throw tooLarge(`more than ${maxValues} values`);
  if (nodes > maxNodes) throw tooLarge(`more than ${maxNodes} arrays, objects, keys and strings`);
}

async function readText(request: Request, maxBytes: number): Promise<string> {
  const checkSize = (size: number): void => {
    if (size > maxBytes) throw tooLarge(`larger than ${maxBytes} bytes`);
  };
  checkSize(Number(request.headers.get('content-length')));
  let size = 0;
  // Cancelling would close the connection before the refusal is sent.
  const body = request.body?.values({ preventCancel: true });
  const bytes = await readBytes(body, (count) => {
    size += count;
    checkSize(size);
  }).catch((error: unknown) => {
    throw error instanceof VerkError ? error : new VerkError('invalid_json', 'body: cut short', 400);
  });
  checkShape(bytes, Math.ceil(maxBytes / LIMITS.bodyBytes));
  try {
    // Fatal, because a replacement character in an answer would change its verdict in silence.
    return new TextDecoder('utf-8', { fatal: true, ignoreBOM: false }).decode(bytes);
  } catch {
    throw new VerkError('invalid_json', 'body: not valid UTF-8', 400);
  }
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new VerkError('invalid_json', 'body: not valid JSON', 400);
  }
}

/** Reads a JSON request body within the limits, and validates it. The limits on values grow with `maxBytes`. */
export async function readJsonBody<T>(
  request: Request,
  schema: z.ZodType<T>,
  maxBytes: number = LIMITS.bodyBytes,
): Promise<T> {
  return parseOrThrow(schema, parseJson(await readText(request, maxBytes)));
}

/** Parses and checks a JSON body that is text already. */
export function parseJsonBody<T>(text: string, schema: z.ZodType<T>): T {
  checkShape(new TextEncoder().encode(text), 1);
  return parseOrThrow(schema, parseJson(text));
}

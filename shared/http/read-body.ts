import type { z } from 'zod';
import { VerkError } from '../errors.js';
import { exactInteger, parseWithBigInts } from '../json-numbers.js';
import { LIMITS } from '../limits.js';
import { parseOrThrow } from '../validation.js';
import { jsonShape } from './json-shape.js';
import { readBytes, watched } from './read-bytes.js';

const tooLarge = (what: string): VerkError =>
  new VerkError('body_too_large', `body: ${what}; send smaller batches`, 413);

function checkShape(bytes: Uint8Array, scale: number): void {
  const { depth, values, nodes } = jsonShape(bytes);
  const maxValues = LIMITS.jsonValues * scale;
  const maxNodes = LIMITS.jsonNodes * scale;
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
  const pieces = watched(body, (count) => {
    size += count;
    checkSize(size);
  });
  const bytes = await readBytes(pieces).catch((error: unknown) => {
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

/** Whether the integers under `holder[key]` keep all their digits. Any other number is a double. */
export type KeepsDigits = (holder: Record<string, unknown>, key: string) => boolean;

/** In a `json` problem, and in the tools and the format of a chat. */
export const isInJsonProblem: KeepsDigits = (holder, key) =>
  holder.env === 'json' || ('messages' in holder && ['tools', 'response_format', 'responseFormat'].includes(key));

const LONG_INTEGER = /[[:,]\s{0,100}-?\d{16,400}\s{0,100}[,\]}]/;

/** Replaces each BigInt, in place. */
function settleIntegers(value: unknown, keepsDigits: KeepsDigits): void {
  if (typeof value !== 'object' || value === null) return;
  const holder = value as Record<string, unknown>;
  for (const key of Object.keys(holder)) {
    const part = holder[key];
    if (typeof part === 'bigint') holder[key] = keepsDigits(holder, key) ? exactInteger(part) : Number(part);
    else if (typeof part === 'object') settleIntegers(part, keepsDigits(holder, key) ? () => true : keepsDigits);
  }
}

function parseJson(text: string, keepsDigits?: KeepsDigits): unknown {
  try {
    const isExact = (keepsDigits !== undefined || /"(?:json|tools|json_schema)"/.test(text)) && LONG_INTEGER.test(text);
    if (!isExact) return JSON.parse(text);
    const value = parseWithBigInts(text);
    settleIntegers(value, keepsDigits ?? isInJsonProblem);
    return value;
  } catch {
    throw new VerkError('invalid_json', 'body: not valid JSON', 400);
  }
}

/** Reads a JSON request body within the limits, and validates it. The limits on values grow with `maxBytes`. */
export async function readJsonBody<T>(
  request: Request,
  schema: z.ZodType<T>,
  { maxBytes = LIMITS.bodyBytes, keepsDigits }: { maxBytes?: number; keepsDigits?: KeepsDigits } = {},
): Promise<T> {
  return parseOrThrow(schema, parseJson(await readText(request, maxBytes), keepsDigits));
}

/** Parses and checks a JSON body that is text already. */
export function parseJsonBody<T>(text: string, schema: z.ZodType<T>): T {
  checkShape(new TextEncoder().encode(text), 1);
  return parseOrThrow(schema, parseJson(text));
}

// Each API that the Worker serves is an adapter, which converts to a chat request and from a chat completion.
import { z } from 'zod';
import { VerkError } from '../errors.js';
import { HttpError } from '../http/request.js';
import type { ReplyFormat } from '../http/respond.js';
import { stringifyWithDigits } from '../json-numbers.js';
import { parseOrThrow } from '../validation.js';
import type { ChatCompletion } from './completion.js';
import { type ChatRequest, chatRequestSchema, refusedField } from './wire.js';

/** One request, and the ways to answer it in the API that it came by. */
export interface Exchange {
  request: ChatRequest;
  whole(completion: ChatCompletion): Response;
  stream: ReplyFormat<ChatCompletion>;
  /** The caller's name for a field of `request`. */
  nameOf(path: string): string;
}

export type Adapter = (request: Request) => Promise<Exchange>;

/** A chat request before it is validated. `origins` has the caller's path of each message. */
export interface Converted {
  fields: Record<string, unknown>;
  origins: string[];
}

/** The same error, with each field that it blames under the caller's name. */
export function inCallersWords(error: unknown, nameOf: Exchange['nameOf']): unknown {
  if (!(error instanceof VerkError) || error.status >= 500) return error;
  error.message = error.message.replace(/(?<=^|; )[a-z][\w$.[\]]*(?=: )/g, (path) => nameOf(path));
  if (error instanceof HttpError && error.param) error.param = nameOf(error.param);
  return error;
}

/** `names` rewrites a chat request's path as the caller's. The first pattern that matches is used. */
export function chatRequestOf(
  { fields, origins }: Converted,
  names: [RegExp, string][],
): Pick<Exchange, 'request' | 'nameOf'> {
  const nameOf = (blamed: string): string => {
    // A format is checked as a `json` problem, whose field is `schema`.
    const isFormats = /^schema\b/.test(blamed) && !Object(fields.verk).problem;
    const path = isFormats ? `response_format.json_schema.${blamed}` : blamed;
    const index = /^messages\.?\[?(\d+)/.exec(path)?.[1];
    const name = names.find(([pattern]) => pattern.test(path));
    return origins[Number(index)] ?? (name ? path.replace(...name) : path);
  };
  const given = Object.entries(fields).filter(([, value]) => value !== undefined && value !== null);
  try {
    return { request: parseOrThrow(chatRequestSchema, Object.fromEntries(given)), nameOf };
  } catch (error) {
    throw inCallersWords(error, nameOf);
  }
}

/** Throws for the first field of `reasons` that is set. Clients send false, null and empty lists for what is off. */
export function refuseFields(body: Record<string, unknown>, reasons: Record<string, string>): void {
  for (const [field, why] of Object.entries(reasons)) {
    const value = body[field];
    if (Array.isArray(value) ? value.length > 0 : value) throw refusedField(field, why);
  }
}

/** Text or a list, read as a list. A plain union would not say which element is at fault. */
export const textOrList = <Element>(
  element: z.ZodType<Element>,
  wrap: (text: string) => object,
): z.ZodType<Element[]> =>
  z
    .union([z.string(), z.array(z.unknown())], {
      error: ({ input }) => (input === undefined ? 'is required' : 'must be text or a list'),
    })
    .transform((given): unknown[] => (typeof given === 'string' ? [wrap(given)] : given))
    .pipe(z.array(element));

/** The options of a union on `type`, whose error then names the type that was given. */
export const takesOnly = (what: string): { error: z.core.$ZodErrorMap } => ({
  error({ code, input }) {
    if (code !== 'invalid_union') return undefined;
    const { type } = input as { type?: unknown };
    return typeof type === 'string' ? `"${type.slice(0, 60)}" is not served; verk takes ${what}` : 'is required';
  },
});

/** A reply may quote the long integers of a schema or of a call. */
export const exactJsonResponse = (value: object): Response =>
  new Response(stringifyWithDigits(value), { headers: { 'content-type': 'application/json' } });

export type StreamEvent = { type: string } & Record<string, unknown>;

/** Server-sent events that are named by their `type`. Each is written when it is due, since many repeat the text. */
export function* namedEvents(events: Iterable<StreamEvent>): Generator<Uint8Array> {
  for (const event of events) {
    yield new TextEncoder().encode(`event: ${event.type}\ndata: ${stringifyWithDigits(event)}\n\n`);
  }
}

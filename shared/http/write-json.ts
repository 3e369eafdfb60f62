// A large reply is written in chunks, so that it is never in memory both as text and as bytes.
const CHUNK_CHARACTERS = 256 * 1024;

/** A longer list of numbers is written this many at a time. */
const LONG_LIST = 4096;

/** Objects are split down to a rollout's groups (reply, groups, group), so a trajectory is one piece. */
const SPLIT_DEPTH = 3;

/** A list in a reply whose elements are made as they are written, and so are never all in memory. */
export class LazyList<T> {
  constructor(
    readonly sources: readonly T[],
    readonly make: (source: T) => object,
  ) {}
}

const isNested = (value: unknown): value is object => typeof value === 'object' && value !== null;

const isLong = (value: unknown): value is unknown[] => Array.isArray(value) && value.length > LONG_LIST;

function* pieces(value: unknown, depth: number): Generator<string> {
  if (value instanceof LazyList) {
    yield '[';
    for (const [i, source] of value.sources.entries()) {
      const element = value.make(source);
      if (i > 0) yield ',';
      if (Object.values(element).some(isLong)) yield* pieces(element, 1);
      else yield JSON.stringify(element);
    }
    yield ']';
  } else if (isLong(value) && !value.some(isNested)) {
    for (let at = 0; at < value.length; at += LONG_LIST) {
      yield (at > 0 ? ',' : '[') + JSON.stringify(value.slice(at, at + LONG_LIST)).slice(1, -1);
    }
    yield ']';
  } else if (!splits(value, depth)) {
    yield JSON.stringify(value) ?? 'null';
  } else if (Array.isArray(value)) {
    for (const [i, element] of value.entries()) {
      yield i > 0 ? ',' : '[';
      yield* pieces(element, depth - 1);
    }
    yield ']';
  } else {
    const fields = Object.entries(value).filter(([, field]) => field !== undefined);
    for (const [i, [key, field]] of fields.entries()) {
      yield `${i > 0 ? ',' : '{'}${JSON.stringify(key)}:`;
      yield* pieces(field, depth - 1);
    }
    yield '}';
  }
}

function splits(value: unknown, depth: number): value is object {
  if (!isNested(value) || 'toJSON' in value) return false;
  return Array.isArray(value) ? depth >= 0 && value.some(isNested) : depth > 0 && Object.values(value).some(isNested);
}

/** The UTF-8 of `JSON.stringify(value)`. */
export function* jsonChunks(value: object): Generator<Uint8Array, undefined> {
  const encoder = new TextEncoder();
  let text = '';
  for (const piece of pieces(value, SPLIT_DEPTH)) {
    if (text.length >= CHUNK_CHARACTERS) {
      yield encoder.encode(text);
      text = '';
    }
    text += piece;
  }
  yield encoder.encode(text);
}

/** Like `Response.json`, but a reply of more than one chunk is streamed. */
export function jsonResponse(value: object): Response {
  const init = { headers: { 'content-type': 'application/json' } };
  const chunks = jsonChunks(value);
  const first = chunks.next().value;
  const second = chunks.next().value;
  if (!first || !second) return new Response(first, init);
  const body = new ReadableStream<Uint8Array>({
    start: (controller) => [first, second].forEach((chunk) => controller.enqueue(chunk)),
    pull(controller) {
      const chunk = chunks.next();
      if (chunk.done) controller.close();
      else controller.enqueue(chunk.value);
    },
  });
  return new Response(body, init);
}

/** How much of a text is looked at to tell its form. */
export const HEAD_CHARACTERS = 65_536;

/** The first chunks of a stream, to at least `length` units if there are that many, and the whole stream again. */
export async function readHead<T extends { length: number }>(
  source: AsyncIterable<T>,
  length: number,
): Promise<{ head: T[]; all: AsyncIterable<T> }> {
  const iterator = source[Symbol.asyncIterator]();
  const head: T[] = [];
  for (let seen = 0; seen < length;) {
    const next = await iterator.next();
    if (next.done) break;
    head.push(next.value);
    seen += next.value.length;
  }
  async function* all(): AsyncGenerator<T> {
    try {
      yield* head;
      yield* { [Symbol.asyncIterator]: () => iterator };
    } finally {
      await iterator.return?.();
    }
  }
  return { head, all: all() };
}

/** The pieces of a body. `onBytes` is told the size of each, and may throw to stop the reading. */
export async function* watched(
  body: AsyncIterable<Uint8Array> | null | undefined,
  onBytes: (count: number) => void,
): AsyncGenerator<Uint8Array> {
  for await (const piece of body ?? []) {
    onBytes(piece.length);
    yield piece;
  }
}

/** A whole body as bytes; text built piece by piece would take up to four times the memory. */
export async function readBytes(body: AsyncIterable<Uint8Array>): Promise<Uint8Array> {
  const pieces: Uint8Array[] = [];
  let length = 0;
  for await (const piece of body) {
    pieces.push(piece);
    length += piece.length;
  }
  const bytes = new Uint8Array(length);
  let offset = 0;
  for (const piece of pieces) {
    bytes.set(piece, offset);
    offset += piece.length;
  }
  return bytes;
}

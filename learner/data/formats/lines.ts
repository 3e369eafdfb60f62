import { badFile, MAX_ROW_CHARACTERS } from '../entry.js';

export interface Line {
  number: number;
  text: string;
}

/** Node's readline would also split at U+2028 in some versions, and a JSON string may hold that. */
export async function* linesOf(chunks: AsyncIterable<string>): AsyncGenerator<Line, void> {
  let number = 0;
  let held = '';
  // Files that were joined with cat have a byte-order mark at each seam.
  const line = (text: string): Line => ({ number: ++number, text: text.replace(/^\ufeff+/, '') });
  for await (const chunk of chunks) {
    const pieces = chunk.split('\n');
    pieces[0] = held + pieces[0];
    held = pieces.pop() ?? '';
    for (const piece of pieces) yield line(piece);
    if (held.length > MAX_ROW_CHARACTERS) {
      throw badFile(`line ${number + 1} is longer than ${MAX_ROW_CHARACTERS} characters`);
    }
  }
  if (held !== '') yield line(held);
}

import { isUtf8 } from 'node:buffer';
import { systemCode, VerkError } from '../../../shared/errors.js';
import { badRow } from '../../../shared/rows/row.js';
import { badFile } from '../entry.js';

/** Stands for bytes that are not UTF-8. U+FFFD cannot, because real model output holds it. */
export const UNDECODABLE = '\ufdd0\ufdef\ufdd0';

export const undecodableRow = (): VerkError =>
  badRow('holds bytes that are not UTF-8; save the file as UTF-8, or give verk verify its --encoding');

/** Marks bad bytes line by line, so that they cost only their own rows. */
export function decodeUtf8(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  const lines = bytes.toString('latin1').split('\n');
  return lines
    .map((line) => Buffer.from(line, 'latin1'))
    .map((line) => (isUtf8(line) ? line.toString() : line.toString().replaceAll('\ufffd', UNDECODABLE)))
    .join('\n');
}

/** What the first bytes show: a byte-order mark, or the zeros that UTF-16 puts beside ASCII. */
function evidentEncoding(head: Buffer): string | undefined {
  const start = head.toString('hex', 0, 4);
  if (/^(fffe0000|0000feff|..000000|000000..)/.test(start)) throw badFile('is UTF-32 or not text; save it as UTF-8');
  if (start.startsWith('efbbbf')) return 'utf-8';
  if (/^(fffe|..00..00)/.test(start)) return 'utf-16le';
  if (/^(feff|00..00..)/.test(start)) return 'utf-16be';
  return undefined;
}

async function* utf8Text(chunks: AsyncIterable<Buffer>): AsyncGenerator<string> {
  let held: Buffer = Buffer.alloc(0);
  for await (const chunk of chunks) {
    const bytes = held.length > 0 ? Buffer.concat([held, chunk]) : chunk;
    // The last character may go on in the next chunk.
    let end = bytes.length;
    while (end > 0 && bytes.length - end < 3 && bytes[end - 1] >> 6 === 0b10) end--;
    end = bytes[end - 1] >= 0xc0 ? end - 1 : bytes.length;
    held = bytes.subarray(end);
    yield decodeUtf8(bytes.subarray(0, end));
  }
  yield decodeUtf8(held);
}

async function* otherText(chunks: AsyncIterable<Buffer>, encoding: string): AsyncGenerator<string> {
  const decoder = new TextDecoder(encoding, { fatal: true });
  try {
    for await (const chunk of chunks) yield decoder.decode(chunk, { stream: true });
    yield decoder.decode();
  } catch (error) {
    if (systemCode(error) !== 'ERR_ENCODING_INVALID_ENCODED_DATA') throw error;
    throw badFile(`is cut short or holds bytes that are not ${encoding}`);
  }
}

function canonicalEncoding(label = 'utf-8'): string {
  try {
    return new TextDecoder(label).encoding;
  } catch {
    throw new VerkError('invalid_option', `--encoding: "${label}" is unknown; give a name such as windows-1252`);
  }
}

/** The text of a file whose first bytes are `head`, with every kind of line ending as `\n`. */
export async function* decode(head: Buffer, chunks: AsyncIterable<Buffer>, label?: string): AsyncGenerator<string> {
  const encoding = evidentEncoding(head) ?? canonicalEncoding(label);
  let held = '';
  for await (const piece of encoding === 'utf-8' ? utf8Text(chunks) : otherText(chunks, encoding)) {
    const text = held + piece;
    // Two, because Python's csv module on Windows ends lines with \r\r\n.
    held = /\r*$/.exec(text.slice(-2))?.[0] ?? '';
    yield text.slice(0, text.length - held.length).replace(/\r\r\n|\r\n?/g, '\n');
  }
}

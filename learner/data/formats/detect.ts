import { pipeline, Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { createGunzip } from 'node:zlib';
import { badFile, type Entry, type ReadOptions } from '../entry.js';
import { readCsv } from './csv.js';
import { decode } from './decode.js';
import { readJsonLines, readJsonValues } from './json.js';
import { HEAD_CHARACTERS, readHead } from './stream-head.js';

function textFormat(head: string, name: string): 'lines' | 'values' | 'table' {
  const start = head.trimStart();
  const isNamedLines = /\.(jsonl|ndjson)(\.gz)?$/i.test(name);
  if (/^\{[ \t]*\n/.test(start) || /^\[\s*[{\]]/.test(start)) return 'values';
  if (isNamedLines) return 'lines';
  if (/\.[ct]sv(\.gz)?$/i.test(name) && !start.startsWith('{')) return 'table';
  // Any whole line will do, since the first may be the broken one. A table's cells may hold JSON too.
  const mayBeJson = start.startsWith('{') || /\.json(\.gz)?$/i.test(name);
  if (/^(?:.*\n\s*)?\{".*\}[ \t]*(?:\n|$)/.test(start) || (mayBeJson && /^\{".*\}[ \t]*$/m.test(start))) return 'lines';
  return mayBeJson || start.startsWith('[') ? 'values' : 'table';
}

/** Goes by the content first, since names mislead and a pipe has none. `path` is given if the file can be sought in. */
export async function* readBytes(
  source: AsyncIterable<Buffer>,
  { name, path }: { name: string; path?: string },
  options: ReadOptions,
): AsyncGenerator<Entry> {
  const bytes = await readHead(source, 8);
  const magic = Buffer.concat(bytes.head);
  const start = magic.toString('latin1', 0, 4);
  if (start.startsWith('\x1f\x8b')) {
    // A fault in either stream reaches the reader through the last one.
    const unzipped = pipeline(Readable.from(bytes.all), createGunzip(), () => undefined);
    return yield* readBytes(unzipped, { name }, options);
  }
  if (start === 'PAR1') {
    const { asyncBufferFromFile, readParquet } = await import('./parquet.js');
    return yield* readParquet(
      path ? await asyncBufferFromFile(path) : new Uint8Array(await buffer(bytes.all)).buffer,
      options,
    );
  }
  if (start === '\xff\xff\xff\xff' || magic.toString('latin1', 0, 8) === 'ARROW1\0\0') {
    return yield* (await import('./arrow.js')).readArrow(bytes.all, options);
  }
  if (start === 'PK\x03\x04') return yield* (await import('./xlsx.js')).readXlsx(bytes.all, options);
  if (start === '\xd0\xcf\x11\xe0') throw badFile('is an old or encrypted workbook; save it as xlsx or as CSV UTF-8');
  const claimed = /\.(parquet|arrow|xlsx)$/i.exec(name)?.[1].replace(/^[pa]/, (first) => first.toUpperCase());
  if (claimed) throw badFile(`is not ${claimed}; it may be a Git LFS pointer or a failed download`);

  const text = await readHead(decode(magic, bytes.all, options.encoding), HEAD_CHARACTERS);
  // Cut to a fixed length, so that how a pipe delivers the bytes cannot change the reading.
  const head = text.head.join('').slice(0, HEAD_CHARACTERS);
  if (head.split('\n', 1)[0].includes('\0') && !/^\s*[[{]/.test(head))
    throw badFile('is not JSON, JSON Lines, CSV, TSV, Parquet, Arrow or xlsx');
  const format = textFormat(head, name);
  if (format === 'table') yield* readCsv(head, text.all, options);
  else yield* (format === 'lines' ? readJsonLines : readJsonValues)(text.all, options);
}

import { createReadStream } from 'node:fs';
import { readdir, realpath, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { messageOf, systemCode, VerkError } from '../../shared/errors.js';
import { badFile, type Entry, type ReadOptions } from './entry.js';
import { readBytes } from './formats/detect.js';

const DATA_FILE = /\.(json|jsonl|ndjson|csv|tsv|parquet|arrow|xlsx)(\.gz)?$/i;

export const nameOf = (path: string): string => (path === '-' ? 'standard input' : path);

/** Rethrows a bug, which is no fault of the file. */
function fileFault(error: unknown): VerkError {
  if (error instanceof VerkError) return error;
  if (systemCode(error) === 'ENOENT') return new VerkError('missing_file', 'no such file or folder');
  if (typeof systemCode(error) === 'string') return badFile(`cannot be read: ${messageOf(error)}`);
  throw error;
}

/** 2.json before 10.json, whatever the locale. */
function byName(a: string, b: string): number {
  const key = (name: string): string => `${name.replace(/\d+/g, (digits) => digits.padStart(24, '0'))}\0${name}`;
  return key(a) < key(b) ? -1 : 1;
}

/** Without hidden files, Excel's lock files, and what `datasets` keeps beside a saved set's rows. */
async function namesIn(folder: string): Promise<string[]> {
  const names = (await readdir(folder)).filter((name) => !/^(\.|~\$)/.test(name)).sort(byName);
  const splits = names.includes('dataset_dict.json') ? names.filter((name) => !name.includes('.')) : undefined;
  if (splits && splits.length > 1) throw badFile(`holds the splits ${splits.join(', ')}; name the folder of one`);
  if (splits) return splits;
  if (!names.includes('dataset_info.json') || !names.some((name) => name.endsWith('.arrow'))) return names;
  const shards = names.filter((name) => name.endsWith('.arrow') && !name.startsWith('cache-'));
  const count = Number(/-of-(\d+)\.arrow$/.exec(shards[0])?.[1] ?? shards.length);
  if (count > shards.length) throw badFile(`has ${shards.length} of its ${count} Arrow files`);
  return shards;
}

/** Follows links, as in the Hugging Face cache, but enters no folder twice. */
async function* filesUnder(root: string, prefix = '', entered = new Set<string>()): AsyncGenerator<string> {
  const folder = await realpath(join(root, prefix));
  if (entered.has(folder)) return;
  entered.add(folder);
  for (const name of await namesIn(folder)) {
    const stats = await stat(join(folder, name)).catch(() => undefined);
    if (stats?.isDirectory()) yield* filesUnder(root, `${prefix}${name}/`, entered);
    else if (DATA_FILE.test(name)) yield prefix + name;
  }
}

async function* readFile(path: string, options: ReadOptions): AsyncGenerator<Entry> {
  const canSeek = (await stat(path)).isFile();
  const stream = createReadStream(path);
  try {
    yield* readBytes(stream, { name: path, path: canSeek ? path : undefined }, options);
  } finally {
    stream.destroy();
  }
}

async function* readFolder(root: string, options: ReadOptions): AsyncGenerator<Entry> {
  for await (const file of filesUnder(root)) {
    try {
      let isEmpty = true;
      for await (const entry of readFile(join(root, file), options)) {
        isEmpty = false;
        const { file: sheet, ...within } = entry.place;
        yield { ...entry, place: { file: sheet ? `${file}/${sheet}` : file, ...within } };
      }
      if (isEmpty) throw badFile('holds no rows');
    } catch (error) {
      yield { place: { file }, fault: fileFault(error) };
    }
  }
}

/** Streams the rows of a file, a folder or, for `-`, standard input. Throws only where reading cannot go on. */
export async function* readEntries(path: string, options: ReadOptions = {}): AsyncGenerator<Entry> {
  try {
    if (path === '-') yield* readBytes(process.stdin, { name: '' }, options);
    else yield* ((await stat(path)).isDirectory() ? readFolder : readFile)(path, options);
  } catch (error) {
    const { code, message } = fileFault(error);
    throw new VerkError(code, `${nameOf(path)}: ${message}`);
  }
}

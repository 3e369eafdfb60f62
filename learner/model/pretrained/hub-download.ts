// One file of the hub, fetched so that a lost connection or a killed process costs only what had not yet arrived.
import { createHash } from 'node:crypto';
import { createReadStream, createWriteStream, existsSync, readdirSync, renameSync, rmSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { messageOf, systemCode } from '../../../shared/errors.js';
import { failureOf, HttpError } from '../../../shared/http/request.js';
import { withRetries } from '../../../shared/http/retry.js';
import { namingFile } from '../../base/durable-files.js';
import { isRunning } from '../../base/is-running.js';
import type { Note } from '../../base/note.js';
import { PROGRESS_INTERVAL_MS, throttle } from '../../base/throttle.js';

const QUIET_BYTES = 1e6;
const SILENCE_MS = 60_000;

export interface HubFile {
  url: string;
  /** The file's name in the cache. For a large file this is the SHA-256 of its content. */
  etag: string;
  size: number;
}

const lost = (why: string): HttpError => new HttpError('unreachable', why, 502);

async function request(get: typeof fetch, url: string, init: RequestInit): Promise<Response> {
  const response = await get(url, init).catch((error: Error) => Promise.reject(lost(messageOf(error.cause ?? error))));
  if (response.status < 400) return response;
  await response.body?.cancel();
  throw failureOf('it', response.status, url, response.headers.get('retry-after'));
}

/** By HEAD, as the Python client does. Mirrors of the hub answer that, and not always what the JavaScript client asks. */
export function describeFile(url: string, get: typeof fetch): Promise<HubFile> {
  const ask = (redirect: 'manual' | 'follow'): Promise<Response> =>
    request(get, url, { method: 'HEAD', redirect, headers: { 'accept-encoding': 'identity' } });
  return withRetries(async () => {
    const first = await ask('manual');
    const { headers } =
      first.headers.has('location') && !first.headers.has('x-linked-size') ? await ask('follow') : first;
    const etag = headers.get('x-linked-etag') ?? headers.get('etag');
    const size = headers.get('x-linked-size') ?? headers.get('content-length');
    if (etag && size) return { url, etag: etag.replace(/^W\/|\W/g, ''), size: Number(size) };
    throw new Error(`it gave no ETag and size for ${url}`);
  }, {});
}

/** This process's own partial file, which starts as the one that a dead process has left, if any has. */
function claimPartial(blob: string): string {
  const own = `${blob}.${process.pid}.incomplete`;
  for (const name of readdirSync(dirname(blob))) {
    const [, etag, pid] = /^(\w+)\.(\d+)\.incomplete$/.exec(name) ?? [];
    if (etag !== basename(blob) || existsSync(own) || isRunning(Number(pid))) continue;
    try {
      renameSync(join(dirname(blob), name), own);
    } catch (error) {
      if (systemCode(error) !== 'ENOENT') throw error;
    }
  }
  return own;
}

const sizeOf = (path: string): number => statSync(path, { throwIfNoEntry: false })?.size ?? 0;

/** Adds to `partial` until the file or the connection ends. */
async function fetchRest({ url, size }: HubFile, partial: string, get: typeof fetch, note: Note): Promise<void> {
  const from = sizeOf(partial);
  const silent = new AbortController();
  const silence = setTimeout(() => silent.abort(new Error(`it sent nothing for ${SILENCE_MS / 1000} s`)), SILENCE_MS);
  const megabytes = (bytes: number): string => (bytes / 1e6).toFixed(0);
  async function* withProgress({ body }: Response, start: number): AsyncGenerator<Uint8Array> {
    let done = start;
    const isDue = throttle(PROGRESS_INTERVAL_MS);
    try {
      for await (const chunk of body ?? []) {
        yield chunk;
        silence.refresh();
        done += chunk.length;
        if (size < QUIET_BYTES || (done < size && !isDue())) continue;
        note(`Downloading ${basename(url)}: ${megabytes(done)} of ${megabytes(size)} MB`);
      }
    } catch (error) {
      // Ending in order lets all that has arrived reach the file.
      if (error instanceof Error && 'syscall' in error) throw error;
    }
  }
  try {
    const headers = { 'accept-encoding': 'identity', ...(from > 0 && { range: `bytes=${from}-${size - 1}` }) };
    const response = await request(get, url, { headers, signal: silent.signal });
    // A mirror may ignore the range, and send the whole file.
    const start = response.status === 206 ? from : 0;
    await pipeline(withProgress(response, start), createWriteStream(partial, { flags: start > 0 ? 'a' : 'w' })).catch(
      (error: unknown) => Promise.reject(namingFile(partial, error)),
    );
  } finally {
    clearTimeout(silence);
  }
}

async function isIntact({ etag, size }: HubFile, path: string): Promise<boolean> {
  if (!/^[\da-f]{64}$/.test(etag)) return sizeOf(path) === size;
  const hash = createHash('sha256');
  for await (const chunk of createReadStream(path)) hash.update(chunk);
  return hash.digest('hex') === etag;
}

/** The client's own downloads show no progress and do not resume, and mirrors refuse their requests. */
export async function downloadBlob(file: HubFile, blob: string, get: typeof fetch, note: Note): Promise<void> {
  const partial = claimPartial(blob);
  const onRetry = (error: HttpError): void => note(`Trying ${basename(file.url)} again: ${error.message}`);
  // Only tries that bring nothing new count against the retries.
  while (!existsSync(partial) || sizeOf(partial) < file.size) {
    const before = sizeOf(partial);
    await withRetries(
      async () => {
        await fetchRest(file, partial, get, note);
        const size = sizeOf(partial);
        if (size <= before && size < file.size)
          throw lost(`it sent ${size} of the ${file.size} bytes of ${basename(file.url)}`);
      },
      { onRetry },
    );
  }
  if (await isIntact(file, partial)) return renameSync(partial, blob);
  rmSync(partial);
  throw new Error(`${basename(file.url)} arrived damaged; the same command fetches it again`);
}

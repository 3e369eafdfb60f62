// The file of `verk serve --record`. The Worker has no files, so it prints each record, and its host appends that here.
import { open } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { compileFunction } from 'node:vm';
import { messageOf, VerkError } from '../../shared/errors.js';
import { type Redact, redacted } from '../../shared/records.js';
import { throttle } from '../base/throttle.js';

/** Records that wait for a slow disk, after which further ones are dropped. */
const MOST_WAITING_CHARACTERS = 64_000_000;
const NOTE_INTERVAL_MS = 10_000;

async function loadRedact(file: string): Promise<Redact> {
  const { build } = await import('esbuild');
  const module = { exports: {} as { default?: unknown } };
  try {
    const { outputFiles } = await build({
      entryPoints: [file],
      bundle: true,
      platform: 'node',
      write: false,
      logLevel: 'silent',
    });
    compileFunction(outputFiles[0].text, ['module', 'exports', 'require'])(
      module,
      module.exports,
      createRequire(resolve(file)),
    );
  } catch (error) {
    throw new VerkError('bad_flag', `--redact ${file}: ${messageOf(error)}`);
  }
  if (typeof module.exports.default === 'function') return module.exports.default as Redact;
  throw new VerkError('bad_flag', `--redact ${file}: its default export must be a function of a record`);
}

/** Opens the file anew each time, so that it can be moved away and fetched while the server runs. */
async function append(path: string, text: string): Promise<void> {
  const file = await open(path, 'a+', 0o600);
  try {
    const { size } = await file.stat();
    const last = size > 0 ? (await file.read(Buffer.alloc(1), 0, 1, size - 1)).buffer.toString() : '\n';
    // A line that a kill or a full disk has cut short must not take the next one with it.
    await file.appendFile(last === '\n' ? text : `\n${text}`);
  } finally {
    await file.close();
  }
}

export class RecordFile {
  private waiting: string[] = [];
  private waitingCharacters = 0;
  private writing?: Promise<void>;
  private lost = 0;
  private readonly isNoteDue = throttle(NOTE_INTERVAL_MS);

  /** Throws if no record could be written, or if the operator's function does not load. */
  static async open({ path, redact }: { path: string; redact?: string }): Promise<RecordFile> {
    const own = redact === undefined ? undefined : await loadRedact(redact);
    await append(path, '').catch((error: unknown) => {
      throw new VerkError('bad_flag', `--record ${path}: ${messageOf(error)}`);
    });
    return new RecordFile(path, own);
  }

  private constructor(
    private readonly path: string,
    private readonly redact?: Redact,
  ) {}

  add(line: string): void {
    if (this.waitingCharacters > MOST_WAITING_CHARACTERS) return this.noteLoss(1, 'the disk is too slow');
    this.waiting.push(line);
    this.waitingCharacters += line.length;
    this.writing ??= this.write();
  }

  /** Settles once all that was added has been written, or given up. */
  async flush(): Promise<void> {
    await this.writing;
  }

  private async write(): Promise<void> {
    while (this.waiting.length > 0) {
      const lines = this.waiting;
      this.waiting = [];
      this.waitingCharacters = 0;
      const kept = (await Promise.all(lines.map((line) => this.keptOf(line)))).filter((line) => line !== undefined);
      await append(this.path, kept.map((line) => `${line}\n`).join('')).catch((error: unknown) =>
        this.noteLoss(kept.length, messageOf(error)),
      );
    }
    this.writing = undefined;
  }

  /** A record that could not be redacted is dropped, never written as it was. The error's words may quote it. */
  private async keptOf(line: string): Promise<string | undefined> {
    try {
      return this.redact ? await redacted(line, this.redact) : line;
    } catch (error) {
      this.noteLoss(1, `the function of --redact failed with ${error instanceof Error ? error.name : 'an error'}`);
      return undefined;
    }
  }

  private noteLoss(count: number, why: string): void {
    this.lost += count;
    if (!this.isNoteDue()) return;
    console.error(`Warning: a record was not written to ${this.path} (${this.lost} so far): ${why}`);
  }
}

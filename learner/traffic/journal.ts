// All that a teacher has been paid for. It lies beside the labelled file, which is written anew from it each time.
import { closeSync, createReadStream, fstatSync, ftruncateSync, openSync, readSync, writeFileSync } from 'node:fs';
import { VerkError } from '../../shared/errors.js';
import { parseJson } from '../../shared/http/request.js';
import { namingFile } from '../base/durable-files.js';
import { linesOf } from '../data/formats/lines.js';

export interface Label {
  /** A hash of the problem. */
  key: string;
  teacher: string;
  /** Null if no attempt was accepted. */
  answer: unknown;
}

export const journalOf = (out: string): string => `${out}.journal`;

/** Only the place of each label is in memory. */
export class Journal {
  private readonly places = new Map<string, [start: number, length: number]>();
  private size = 0;

  static async open(path: string): Promise<Journal> {
    const journal = new Journal(path, openSync(path, 'a+', 0o600));
    const whole = fstatSync(journal.descriptor).size;
    for await (const { number, text } of linesOf(createReadStream(path, 'utf8'))) {
      // A last line without its newline was cut off by a kill.
      if (journal.size + Buffer.byteLength(text) >= whole) break;
      const key: unknown = Object(parseJson(text)).key;
      if (typeof key !== 'string')
        throw new VerkError('bad_file', `${path}: line ${number} is damaged; delete that line`);
      journal.note(key, text);
    }
    ftruncateSync(journal.descriptor, journal.size);
    return journal;
  }

  private constructor(
    private readonly path: string,
    private readonly descriptor: number,
  ) {}

  find(key: string): Label | undefined {
    const place = this.places.get(key);
    if (!place) return undefined;
    const bytes = Buffer.allocUnsafe(place[1]);
    readSync(this.descriptor, bytes, 0, bytes.length, place[0]);
    return JSON.parse(bytes.toString()) as Label;
  }

  add(label: Label): void {
    const line = JSON.stringify(label);
    try {
      writeFileSync(this.descriptor, `${line}\n`);
    } catch (error) {
      throw namingFile(this.path, error);
    }
    this.note(label.key, line);
  }

  close(): void {
    closeSync(this.descriptor);
  }

  private note(key: string, line: string): void {
    const length = Buffer.byteLength(line);
    this.places.set(key, [this.size, length]);
    this.size += length + 1;
  }
}

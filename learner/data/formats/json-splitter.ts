import { badFile, MAX_ROW_CHARACTERS, type Place } from '../entry.js';

/**
 * Cuts a stream of JSON into the elements of its outer array, or into its outer objects, without parsing them.
 * A streaming parser would stop at the first bad element, and would not know its line.
 */
export class JsonSplitter {
  private line = 1;
  private rows = 0;
  private inArray = false;
  private inString = false;
  private escaped = false;
  private depth = 0;
  /** The value under way, as far as earlier chunks held it. */
  private open?: { json: string; place: Place };

  *push(chunk: string): Generator<{ json: string; place: Place }> {
    let start = 0;
    for (let i = 0; i < chunk.length; i++) {
      const character = chunk[i];
      if (character === '\n') this.line++;
      if (!this.open) {
        if (!this.startsValue(character)) continue;
        this.open = { json: '', place: { line: this.line, ...(this.inArray && { row: ++this.rows }) } };
        start = i;
      }
      const isBare = this.depth === 0 && !this.inString;
      const endsBefore = isBare && (character === ',' || character === '\n' || (character === ']' && this.inArray));
      if (!endsBefore && !this.closesValue(character)) continue;
      yield { json: this.open.json + chunk.slice(start, endsBefore ? i : i + 1), place: this.open.place };
      this.open = undefined;
      if (endsBefore && character === ']') this.inArray = false;
    }
    if (!this.open) return;
    this.open.json += chunk.slice(start);
    if (this.open.json.length > MAX_ROW_CHARACTERS) this.end();
  }

  end(): void {
    if (this.open) {
      throw badFile(
        `the JSON value that starts on line ${this.open.place.line} is never closed, so reading ends there`,
      );
    }
    if (this.inArray) throw badFile('the JSON array has no closing "]", so the file may be cut short');
  }

  private startsValue(character: string): boolean {
    if (character !== (this.inArray ? ']' : '[')) return !/[\s,]/.test(character);
    this.inArray = !this.inArray;
    return false;
  }

  private closesValue(character: string): boolean {
    if (this.inString) {
      // No JSON string spans lines, so a stray quote does no harm past its own.
      if (character === '\n' || (character === '"' && !this.escaped)) this.inString = false;
      this.escaped = character === '\\' && !this.escaped;
    } else if (character === '"') {
      this.inString = true;
    } else if (character === '{' || character === '[') {
      this.depth++;
    } else if (character === '}' || character === ']') {
      this.depth = Math.max(this.depth - 1, 0);
      return this.depth === 0;
    }
    return false;
  }
}

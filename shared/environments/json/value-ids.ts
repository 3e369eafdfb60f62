import { isJsonObject, type JsonValue } from './keywords.js';

/** Numbers values so that those which are equal as JSON get the same id. Each array or object is read once. */
export class ValueIds {
  private readonly ids = new Map<JsonValue, number>();
  /** For all but strings. A Map's hash of a number can be made to collide, and that of its text cannot. */
  private readonly idsBySpelling = new Map<string, number>();
  private count = 0;

  of(value: JsonValue): number {
    if (typeof value === 'string') return this.idIn(this.ids, value);
    if (!Array.isArray(value) && !isJsonObject(value)) return this.idIn(this.idsBySpelling, String(value));
    const id = this.ids.get(value) ?? this.idIn(this.idsBySpelling, this.spell(value));
    this.ids.set(value, id);
    return id;
  }

  private spell(value: JsonValue & object): string {
    if (Array.isArray(value)) return `[${value.map((item) => this.of(item))}`;
    const entries = Object.entries(value).map(([key, part]) => `${this.of(key)}:${this.of(part)}`);
    return `{${entries.sort()}`;
  }

  private idIn<Key>(ids: Map<Key, number>, key: Key): number {
    const id = ids.get(key) ?? this.count++;
    ids.set(key, id);
    return id;
  }
}

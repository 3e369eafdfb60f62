// What all passes over one reply share: the fuel that bounds their work, and what they have found out already.
import type { JsonValue } from './keywords.js';
import type { Schema } from './schema.js';
import { ValueIds } from './value-ids.js';

/** Counted and not timed, so that a verdict is the same on any machine. A unit is about one look at a keyword. */
const FUEL = 3_000_000;
/** In units of fuel. What is kept costs more than its time, so that the fuel bounds memory too. */
export const COSTS = { subschema: 8, kept: 24, fault: 8, pattern: 300, format: 20 };

/** The checks of one reply's several calls share it. */
export interface Fuel {
  left: number;
}

export const fullFuel = (): Fuel => ({ left: FUEL });

export class OutOfFuel extends Error {}

export class Work {
  private readonly ids = new ValueIds();
  private readonly listedIds = new Map<JsonValue[], Set<number>>();
  private readonly matched = new Map<string, Map<string, boolean>>();

  constructor(
    readonly schema: Schema,
    readonly assertsFormats: boolean,
    readonly fuel: Fuel,
  ) {}

  spend(units: number): void {
    this.fuel.left -= units;
    if (this.fuel.left < 0) throw new OutOfFuel();
  }

  idOf(value: JsonValue): number {
    this.spend(typeof value === 'string' ? 2 + value.length / 256 : typeof value === 'bigint' ? COSTS.format : 2);
    return this.ids.of(value);
  }

  isAmong(value: JsonValue, options: JsonValue[]): boolean {
    const ids = this.listedIds.get(options) ?? new Set(options.map((option) => this.idOf(option)));
    this.listedIds.set(options, ids);
    return ids.has(this.idOf(value));
  }

  matches(pattern: string, text: string): boolean {
    const known = this.matched.get(pattern) ?? new Map<string, boolean>();
    this.matched.set(pattern, known);
    this.spend(1 + text.length / 256);
    if (!known.has(text)) {
      this.spend(COSTS.pattern + text.length / 2);
      known.set(text, this.schema.patterns.matches(pattern, text));
    }
    return known.get(text) === true;
  }
}

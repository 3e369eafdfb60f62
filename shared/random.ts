export type SeedPart = number | string;

function avalanche(word: number): number {
  word = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  word = Math.imul(word ^ (word >>> 13), 0xc2b2ae35);
  return (word ^ (word >>> 16)) >>> 0;
}

/**
 * Hashes a path such as (run seed, step, problem) to a 53-bit seed. All randomness is addressed this way, so no
 * generator's state has to be saved, and the order of the work cannot change a draw.
 */
export function deriveSeed(...parts: SeedPart[]): number {
  let low = 0x9e3779b9;
  let high = 0x7f4a7c15;
  const absorb = (word: number): void => {
    low = avalanche(low ^ word) + high;
    high = avalanche(high + word + 0x632be5ab) ^ low;
  };
  for (const part of parts) {
    if (typeof part === 'number') {
      absorb(part >>> 0);
      absorb(Math.floor(part / 2 ** 32));
    } else {
      for (let i = 0; i < part.length; i++) absorb(part.charCodeAt(i));
      absorb(~part.length);
    }
  }
  return (avalanche(high) >>> 11) * 2 ** 32 + avalanche(low);
}

/**
 * A counter-based generator: draw n is a hash of the seed and n, the same on every JavaScript engine.
 * @example
 * new Rng(7, 'dice').pick([1, 2, 3, 4, 5, 6]);
 */
export class Rng {
  private readonly low: number;
  private readonly high: number;
  private counter = 0;

  constructor(...parts: SeedPart[]) {
    const seed = deriveSeed(...parts);
    this.low = seed >>> 0;
    this.high = Math.floor(seed / 2 ** 32);
  }

  /** Uniform in [0, 1). */
  next(): number {
    const mixed = avalanche(this.low + Math.imul(++this.counter, 0x9e3779b9));
    return avalanche(mixed ^ this.high) / 2 ** 32;
  }

  /** Uniform over 0 to `bound` - 1. */
  int(bound: number): number {
    return Math.floor(this.next() * bound);
  }

  pick<T>(items: readonly T[]): T {
    return items[this.int(items.length)];
  }

  normal(): number {
    return Math.sqrt(-2 * Math.log(1 - this.next())) * Math.cos(2 * Math.PI * this.next());
  }

  shuffled<T>(items: readonly T[]): T[] {
    const result = [...items];
    for (let i = result.length - 1; i > 0; i--) {
      const j = this.int(i + 1);
      [result[i], result[j]] = [result[j], result[i]];
    }
    return result;
  }
}

/** verk's seeds have 53 bits; some servers keep theirs in a signed 32-bit integer. */
export const narrowSeed = (seed: number): number => seed % 2 ** 31;

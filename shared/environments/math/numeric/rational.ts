import { Signal, TOO_COMPLEX, type Budget } from '../budget.js';
import { MATH_LIMITS } from '../limits.js';

export const UNDEFINED = new Signal('no value, as with 1/0');

/** n/d with d > 0. Not reduced: a gcd costs more than all else, and comparing needs none. */
export interface Rational {
  n: bigint;
  d: bigint;
  /** Size of the larger of the two. */
  bits: number;
}

export function abs(n: bigint): bigint {
  return n < 0n ? -n : n;
}

export function signOf(n: bigint): number {
  return n < 0n ? -1 : n > 0n ? 1 : 0;
}

export function bitLength(n: bigint): number {
  const size = abs(n);
  if (size <= 0xffffffffn) return 32 - Math.clz32(Number(size));
  const hex = size.toString(16);
  return (hex.length - 1) * 4 + 32 - Math.clz32(parseInt(hex[0], 16));
}

export function rational(n: bigint, d = 1n): Rational {
  if (d === 0n) throw UNDEFINED;
  const bits = Math.max(bitLength(n), bitLength(d));
  if (bits > MATH_LIMITS.exactBits) throw TOO_COMPLEX;
  return d < 0n ? { n: -n, d: -d, bits } : { n, d, bits };
}

export function addRationals(a: Rational, b: Rational, budget: Budget): Rational {
  budget.spend(3 + (a.bits + b.bits) / 64);
  if (a.d === b.d) return rational(a.n + b.n, a.d);
  budget.spendOnProduct(3 * a.bits, b.bits);
  return rational(a.n * b.d + b.n * a.d, a.d * b.d);
}

export function multiplyRationals(a: Rational, b: Rational, budget: Budget): Rational {
  budget.spend(3 + (a.bits + b.bits) / 64);
  budget.spendOnProduct(a.bits, b.bits);
  return rational(a.n * b.n, a.d * b.d);
}

export function floorDivide(n: bigint, d: bigint): bigint {
  const truncated = n / d;
  return n < 0n && truncated * d !== n ? truncated - 1n : truncated;
}

/** first · (first − step) · …, `count` factors. Refuses before it starts if the result would be too large. */
export function fallingProduct(first: bigint, step: bigint, count: bigint, budget: Budget): bigint {
  const bits = Number(count) * Math.max(bitLength(first), bitLength(first - step * count));
  if (bits > MATH_LIMITS.exactBits) throw TOO_COMPLEX;
  budget.spend(Number(count) * 8);
  budget.spendOnProduct(bits / 2, bits / 2);
  const product = (from: bigint, to: bigint): bigint => {
    if (to - from === 1n) return first - step * from;
    const middle = (from + to) / 2n;
    return product(from, middle) * product(middle, to);
  };
  return count === 0n ? 1n : product(0n, count);
}

export function gcd(a: bigint, b: bigint, budget: Budget): bigint {
  const cost = 2 + Math.max(bitLength(a), bitLength(b)) / 128;
  while (b !== 0n) {
    budget.spend(cost);
    [a, b] = [b, a % b];
  }
  return abs(a);
}

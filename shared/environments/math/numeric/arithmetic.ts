import { Signal, TOO_COMPLEX, type Budget } from '../budget.js';
import { FixedPoint } from './fixed-point.js';
import { abs, addRationals, bitLength, multiplyRationals, rational, signOf, UNDEFINED } from './rational.js';
import type { Rational } from './rational.js';

export const NEEDS_PRECISION = new Signal('too large or too fine for this precision');

/** A complex number in fixed point. */
export interface Inexact {
  re: bigint;
  im: bigint;
}

export type Value = Rational | Inexact;

export const ZERO = rational(0n);
export const ONE = rational(1n);

export function isExact(value: Value): value is Rational {
  return 'n' in value;
}

export function isReal(value: Value): boolean {
  return isExact(value) || value.im === 0n;
}

export function isZero(value: Value): boolean {
  return isExact(value) ? value.n === 0n : value.re === 0n && value.im === 0n;
}

/**
 * Exact while it can be, and in fixed point after that.
 *
 * No fixed precision is safe: a response can always write more digits, or add a smaller term. So every number that
 * meets an irrational one must fit in `reach` bits, or the caller starts again with more. Only what lies below
 * 2^-(3 reach + 192) counts as rounding noise, far under any difference that such numbers spell out.
 */
export class Arithmetic {
  readonly reach: number;
  private fixedPoint?: FixedPoint;

  constructor(
    readonly bits: number,
    readonly budget: Budget,
  ) {
    this.reach = (bits - 256) / 4;
  }

  get real(): FixedPoint {
    this.fixedPoint ??= new FixedPoint(this.bits, this.budget);
    return this.fixedPoint;
  }

  inexact(value: Value): Inexact {
    if (!isExact(value)) return value;
    if (value.bits > this.reach) throw NEEDS_PRECISION;
    this.budget.spendOnProduct(this.bits, value.bits);
    return { re: (value.n << this.real.shift) / value.d, im: 0n };
  }

  /** Every inexact result passes through here, to lose its noise and have its size checked. */
  complex(re: bigint, im = 0n): Inexact {
    return { re: this.settle(re), im: this.settle(im) };
  }

  add(a: Value, b: Value): Value {
    if (isExact(a) && isExact(b)) return addRationals(a, b, this.budget);
    const x = this.inexact(a);
    const y = this.inexact(b);
    return this.complex(x.re + y.re, x.im + y.im);
  }

  subtract(a: Value, b: Value): Value {
    return this.add(a, this.negate(b));
  }

  negate(a: Value): Value {
    return isExact(a) ? { n: -a.n, d: a.d, bits: a.bits } : { re: -a.re, im: -a.im };
  }

  multiply(a: Value, b: Value): Value {
    if (isExact(a) && isExact(b)) return multiplyRationals(a, b, this.budget);
    const x = this.inexact(a);
    const y = this.inexact(b);
    const real = this.real;
    return this.complex(
      real.multiply(x.re, y.re) - real.multiply(x.im, y.im),
      real.multiply(x.re, y.im) + real.multiply(x.im, y.re),
    );
  }

  invert(a: Value): Value {
    if (isZero(a)) throw UNDEFINED;
    if (isExact(a)) return a.n < 0n ? { n: -a.d, d: -a.n, bits: a.bits } : { n: a.d, d: a.n, bits: a.bits };
    const real = this.real;
    if (a.im === 0n) return this.complex(real.divide(real.one, a.re));
    const norm = real.multiply(a.re, a.re) + real.multiply(a.im, a.im);
    return this.complex(real.divide(a.re, norm), real.divide(-a.im, norm));
  }

  divide(a: Value, b: Value): Value {
    return this.multiply(a, this.invert(b));
  }

  abs(a: Value): Value {
    if (isReal(a)) return this.sign(a) < 0 ? this.negate(a) : a;
    const { re, im } = this.inexact(a);
    const real = this.real;
    return this.complex(real.sqrt(real.multiply(re, re) + real.multiply(im, im)));
  }

  sign(a: Value): number {
    if (!isReal(a)) throw UNDEFINED;
    return signOf(isExact(a) ? a.n : a.re);
  }

  /** The integer that `a` is, if it is one. */
  integer(a: Value): bigint | undefined {
    if (isExact(a)) {
      if (a.d === 1n) return a.n;
      this.budget.spendOnProduct(a.bits, a.bits);
      return a.n % a.d === 0n ? a.n / a.d : undefined;
    }
    const { one, shift } = this.real;
    const nearest = (a.re + one / 2n) >> shift;
    return isZero(this.complex(a.re - (nearest << shift), a.im)) ? nearest : undefined;
  }

  integerPower(base: Value, exponent: bigint): Value {
    if (exponent < 0n) return this.invert(this.integerPower(base, -exponent));
    if (exponent === 0n && isZero(base)) throw UNDEFINED;
    // Rounding noise grows with the exponent.
    if (!isExact(base) && bitLength(exponent) > this.reach) throw NEEDS_PRECISION;
    if (isExact(base) && abs(base.n) === base.d) return exponent % 2n === 0n ? ONE : base;
    if (isExact(base) && base.n !== 0n && exponent > 1n << 20n) throw TOO_COMPLEX;
    let result: Value = ONE;
    for (const bit of exponent.toString(2)) {
      result = this.multiply(result, result);
      if (bit === '1') result = this.multiply(result, base);
    }
    return result;
  }

  private settle(part: bigint): bigint {
    if (part === 0n) return 0n;
    this.budget.spend(4 + this.bits / 100);
    const size = bitLength(part);
    if (size < this.bits / 4) return 0n;
    if (Math.abs(size - this.bits) > this.reach) throw NEEDS_PRECISION;
    return part;
  }
}

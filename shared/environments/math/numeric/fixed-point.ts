import type { Budget } from '../budget.js';
import { abs, bitLength } from './rational.js';

function integerSqrt(n: bigint, bits: number): bigint {
  if (bits <= 50) return BigInt(Math.floor(Math.sqrt(Number(n))));
  // The root of the top half, then one Newton step, which doubles the good bits.
  const shift = (bits >> 2) - 2;
  const guess = integerSqrt(n >> BigInt(2 * shift), bits - 2 * shift) << BigInt(shift);
  return (guess + n / guess) >> 1n;
}

/** atan(1/k), or atanh(1/k) if `sign` is 1. */
function inverseSeries(k: bigint, sign: bigint, one: bigint): bigint {
  let sum = 0n;
  for (let term = one / k, n = 1n; term !== 0n; term /= sign * k * k, n += 2n) sum += term / n;
  return sum;
}

const constants = new Map<number, { pi: bigint; ln2: bigint }>();

/** Real functions on integers scaled by 2^bits. Only integer arithmetic, so that every engine gives the same digits. */
export class FixedPoint {
  readonly shift: bigint;
  readonly one: bigint;
  private charged = false;

  constructor(
    readonly bits: number,
    private readonly budget: Budget,
  ) {
    this.shift = BigInt(bits);
    this.one = 1n << this.shift;
  }

  get constants(): { pi: bigint; ln2: bigint } {
    // Charged even when cached, or a verdict would depend on what was graded before it.
    if (!this.charged) this.budget.spend((this.bits * this.bits) / 2000);
    this.charged = true;
    let known = constants.get(this.bits);
    if (!known) {
      const pi = 16n * inverseSeries(5n, -1n, this.one) - 4n * inverseSeries(239n, -1n, this.one);
      known = { pi, ln2: 2n * inverseSeries(3n, 1n, this.one) };
      constants.set(this.bits, known);
    }
    return known;
  }

  multiply(a: bigint, b: bigint): bigint {
    if (a === 0n || b === 0n) return 0n;
    this.budget.spendOnProduct(this.bits, this.bits);
    return (a * b) >> this.shift;
  }

  divide(a: bigint, b: bigint): bigint {
    if (a === 0n) return 0n;
    this.budget.spendOnProduct(3 * this.bits, this.bits);
    return (a << this.shift) / b;
  }

  sqrt(x: bigint): bigint {
    this.budget.spend(40);
    this.budget.spendOnProduct(4 * this.bits, this.bits);
    return integerSqrt(x << this.shift, x === 0n ? 0 : bitLength(x) + this.bits);
  }

  exp(x: bigint): bigint {
    if (x === 0n) return this.one;
    if (x < 0n) return this.divide(this.one, this.exp(-x));
    const halvings = 16 + bitLength(x >> this.shift);
    const small = x >> BigInt(halvings);
    let sum = 0n;
    for (let term = this.one, n = 1n; term !== 0n; term = this.multiply(term, small) / n++) sum += term;
    for (let i = 0; i < halvings; i++) sum = this.multiply(sum, sum);
    return sum;
  }

  /** The natural logarithm of a positive number. */
  ln(x: bigint): bigint {
    const twos = BigInt(bitLength(x) - this.bits);
    let near = x >> twos;
    for (let i = 0; i < 4; i++) near = this.sqrt(near);
    return 32n * this.oddSeries(this.divide(near - this.one, near + this.one), 1n) + twos * this.constants.ln2;
  }

  cosSin(x: bigint): [bigint, bigint] {
    if (x === 0n) return [this.one, 0n];
    const halvings = 12;
    const small = (x % (2n * this.constants.pi)) >> BigInt(halvings);
    const square = -this.multiply(small, small);
    let sin = 0n;
    for (let term = small, n = 2n; term !== 0n; term = this.multiply(term, square) / (n * (n + 1n)), n += 2n) {
      sin += term;
    }
    let cos = this.sqrt(this.one - this.multiply(sin, sin));
    for (let i = 0; i < halvings; i++) {
      [cos, sin] = [this.one - 2n * this.multiply(sin, sin), 2n * this.multiply(sin, cos)];
    }
    return [cos, sin];
  }

  /** The angle of the point (x, y), in (−π, π]. */
  angle(x: bigint, y: bigint): bigint {
    if (y === 0n) return x < 0n ? this.constants.pi : 0n;
    if (y < 0n) return -this.angle(x, -y);
    if (x < 0n) return this.constants.pi - this.angle(-x, y);
    if (y > x) return this.constants.pi / 2n - this.angle(y, x);
    let slope = this.divide(y, x);
    for (let i = 0; i < 4; i++) {
      slope = this.divide(slope, this.one + this.sqrt(this.one + this.multiply(slope, slope)));
    }
    return 16n * this.oddSeries(slope, -1n);
  }

  /** atanh of a small number, or atan if `sign` is −1. */
  private oddSeries(x: bigint, sign: bigint): bigint {
    const square = sign * this.multiply(x, x);
    let sum = 0n;
    for (let term = x, n = 1n; abs(term) > 1n; term = this.multiply(term, square), n += 2n) sum += term / n;
    return sum;
  }
}

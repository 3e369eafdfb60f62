import { isExact, isReal, isZero, NEEDS_PRECISION, ONE, ZERO, type Arithmetic, type Value } from './arithmetic.js';
import { abs, gcd, rational, UNDEFINED } from './rational.js';

// Principal values over the complex numbers, from which all other functions are built.

export const HALF = rational(1n, 2n);
/** Larger denominators come from probes, not from a written root. */
const LARGEST_ROOT = 99n;

export function timesI(m: Arithmetic, z: Value): Value {
  const { re, im } = m.inexact(z);
  return { re: -im, im: re };
}

export function exp(m: Arithmetic, z: Value): Value {
  const { re, im } = m.inexact(z);
  if (abs(re) >> m.real.shift > m.reach) throw NEEDS_PRECISION;
  return m.multiply(m.complex(m.real.exp(re)), m.complex(...m.real.cosSin(im)));
}

export function ln(m: Arithmetic, z: Value): Value {
  if (isZero(z)) throw UNDEFINED;
  const { re, im } = m.inexact(z);
  return m.complex(m.real.ln(m.inexact(m.abs(z)).re), m.real.angle(re, im));
}

export function sqrt(m: Arithmetic, z: Value): Value {
  if (!isReal(z)) return exp(m, m.multiply(ln(m, z), HALF));
  const { re } = m.inexact(z);
  return re < 0n ? m.complex(0n, m.real.sqrt(-re)) : m.complex(m.real.sqrt(re));
}

export function power(m: Arithmetic, base: Value, exponent: Value): Value {
  const whole = m.integer(exponent);
  if (whole !== undefined) return m.integerPower(base, whole);
  if (isZero(base)) {
    if (m.sign(exponent) < 0) throw UNDEFINED;
    return ZERO;
  }
  if (isExact(exponent)) {
    const common = gcd(exponent.n, exponent.d, m.budget);
    const n = exponent.n / common;
    const d = exponent.d / common;
    if (d === 2n) return m.integerPower(sqrt(m, base), n);
    // As in school: an odd root of a negative number is real.
    if (d % 2n === 1n && d <= LARGEST_ROOT && isReal(base) && m.sign(base) < 0) {
      return m.multiply(m.integerPower(m.negate(ONE), n), power(m, m.negate(base), exponent));
    }
  }
  return exp(m, m.multiply(ln(m, base), exponent));
}

export function coshSinh(m: Arithmetic, z: Value): [Value, Value] {
  const up = exp(m, z);
  const down = m.invert(up);
  return [m.multiply(m.add(up, down), HALF), m.multiply(m.subtract(up, down), HALF)];
}

export function cosSin(m: Arithmetic, z: Value): [Value, Value] {
  if (isReal(z)) {
    const [cos, sin] = m.real.cosSin(m.inexact(z).re);
    return [m.complex(cos), m.complex(sin)];
  }
  const [cosh, sinh] = coshSinh(m, timesI(m, z));
  return [cosh, m.negate(timesI(m, sinh))];
}

export function arcsin(m: Arithmetic, z: Value): Value {
  const cos = sqrt(m, m.subtract(ONE, m.multiply(z, z)));
  if (isReal(z) && isReal(cos)) return m.complex(m.real.angle(m.inexact(cos).re, m.inexact(z).re));
  return m.negate(timesI(m, ln(m, m.add(cos, timesI(m, z)))));
}

export function arctan(m: Arithmetic, z: Value): Value {
  if (isReal(z)) return m.complex(m.real.angle(m.real.one, m.inexact(z).re));
  const turned = timesI(m, z);
  return m.multiply(timesI(m, HALF), m.subtract(ln(m, m.subtract(ONE, turned)), ln(m, m.add(ONE, turned))));
}

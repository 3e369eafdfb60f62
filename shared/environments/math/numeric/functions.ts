import { isExact, isZero, ONE, type Arithmetic, type Value } from './arithmetic.js';
import { arcsin, arctan, coshSinh, cosSin, exp, HALF, ln, power, sqrt, timesI } from './elementary.js';
import { abs, fallingProduct, floorDivide, gcd, rational, UNDEFINED } from './rational.js';

type Operation = (m: Arithmetic, args: Value[]) => Value;

function whole(m: Arithmetic, value: Value): bigint {
  const n = m.integer(value);
  if (n === undefined) throw UNDEFINED;
  return n;
}

function factorial(m: Arithmetic, value: Value, step: bigint): Value {
  const n = whole(m, value);
  if (n < 0n) throw UNDEFINED;
  return rational(fallingProduct(n, step, (n + step - 1n) / step, m.budget));
}

function binomial(m: Arithmetic, [top, bottom]: Value[]): Value {
  const n = m.integer(top);
  let k = whole(m, bottom);
  if (n !== undefined && n >= 0n && n - k < k) k = n - k;
  if (k < 0n) return rational(0n);
  const orders = fallingProduct(k, 1n, k, m.budget);
  if (n !== undefined) return rational(fallingProduct(n, 1n, k, m.budget) / orders);
  let product: Value = rational(1n, orders);
  for (let j = 0n; j < k; j++) product = m.multiply(product, m.subtract(top, rational(j)));
  return product;
}

function floor(m: Arithmetic, x: Value): Value {
  const n = m.integer(x);
  if (n !== undefined) return rational(n);
  if (isExact(x)) return rational(floorDivide(x.n, x.d));
  if (x.im !== 0n) throw UNDEFINED;
  return rational(x.re >> m.real.shift);
}

function lcm(m: Arithmetic, a: Value, b: Value): Value {
  const x = whole(m, a);
  const y = whole(m, b);
  return x === 0n ? a : rational(abs((x / gcd(x, y, m.budget)) * y));
}

const pi = (m: Arithmetic): Value => m.complex(m.real.constants.pi);
const arccos = (m: Arithmetic, z: Value): Value => m.subtract(m.multiply(pi(m), HALF), arcsin(m, z));
const slope = (m: Arithmetic, [run, rise]: [Value, Value]): Value => m.divide(rise, run);

export const OPERATIONS: Record<string, Operation | undefined> = {
  pi,
  e: (m) => exp(m, ONE),
  i: (m) => timesI(m, ONE),
  add: (m, args) => args.reduce((a, b) => m.add(a, b)),
  multiply: (m, args) => args.reduce((a, b) => m.multiply(a, b)),
  negate: (m, [x]) => m.negate(x),
  invert: (m, [x]) => m.invert(x),
  power: (m, [base, exponent]) => power(m, base, exponent),
  sqrt: (m, [x]) => sqrt(m, x),
  cbrt: (m, [x]) => power(m, x, rational(1n, 3n)),
  percent: (m, [x]) => m.multiply(x, rational(1n, 100n)),
  degree: (m, [x]) => m.multiply(m.multiply(x, rational(1n, 180n)), pi(m)),
  factorial: (m, [n]) => factorial(m, n, 1n),
  doubleFactorial: (m, [n]) => factorial(m, n, 2n),
  binom: binomial,
  abs: (m, [x]) => m.abs(x),
  floor: (m, [x]) => floor(m, x),
  ceil: (m, [x]) => m.negate(floor(m, m.negate(x))),
  min: (m, args) => args.reduce((a, b) => (m.sign(m.subtract(a, b)) < 0 ? a : b)),
  max: (m, args) => args.reduce((a, b) => (m.sign(m.subtract(a, b)) > 0 ? a : b)),
  gcd: (m, args) => args.reduce((a, b) => rational(gcd(whole(m, a), whole(m, b), m.budget))),
  lcm: (m, args) => args.reduce((a, b) => lcm(m, a, b)),
  exp: (m, [x]) => exp(m, x),
  ln: (m, [x]) => ln(m, x),
  log: (m, [x, base = rational(10n)]) => m.divide(ln(m, x), ln(m, base)),
  cis: (m, [x]) => exp(m, timesI(m, x)),
  cos: (m, [x]) => cosSin(m, x)[0],
  sin: (m, [x]) => cosSin(m, x)[1],
  tan: (m, [x]) => slope(m, cosSin(m, x)),
  cot: (m, [x]) => m.divide(...cosSin(m, x)),
  sec: (m, [x]) => m.invert(cosSin(m, x)[0]),
  csc: (m, [x]) => m.invert(cosSin(m, x)[1]),
  cosh: (m, [x]) => coshSinh(m, x)[0],
  sinh: (m, [x]) => coshSinh(m, x)[1],
  tanh: (m, [x]) => slope(m, coshSinh(m, x)),
  arcsin: (m, [x]) => arcsin(m, x),
  arccos: (m, [x]) => arccos(m, x),
  arctan: (m, [x]) => arctan(m, x),
  arccot: (m, [x]) => (isZero(x) ? m.multiply(pi(m), HALF) : arctan(m, m.invert(x))),
  arcsec: (m, [x]) => arccos(m, m.invert(x)),
  arccsc: (m, [x]) => arcsin(m, m.invert(x)),
};

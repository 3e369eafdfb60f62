import { deriveSeed } from '../../../random.js';
import { TOO_COMPLEX, unless, type Budget } from '../budget.js';
import type { Expr } from '../expr.js';
import { MATH_LIMITS } from '../limits.js';
import { Arithmetic, NEEDS_PRECISION, type Value } from './arithmetic.js';
import { OPERATIONS } from './functions.js';
import { rational, UNDEFINED, type Rational } from './rational.js';

/** A value for each variable. */
export type Point = ReadonlyMap<string, Rational>;

export const NOWHERE: Point = new Map();
const FIRST_PRECISION = 512;

/** Stands in for an unknown `f`: neither linear, even, odd nor symmetric, and different for each name. */
function unknownFunction(m: Arithmetic, name: string, args: Value[]): Value {
  const shift = rational(BigInt(1 + (deriveSeed(name) % 65_521)), 251n);
  return args.reduce((sum, arg) => m.add(m.multiply(sum, shift), m.invert(m.add(arg, shift))), shift);
}

export function evaluate(expr: Expr, point: Point, m: Arithmetic): Value {
  m.budget.spend(2);
  if (expr.kind === 'number') return expr.value;
  if (expr.kind === 'variable') {
    const value = point.get(expr.name);
    if (!value) throw UNDEFINED;
    return value;
  }
  const args = expr.args.map((arg) => evaluate(arg, point, m));
  return OPERATIONS[expr.name]?.(m, args) ?? unknownFunction(m, expr.name, args);
}

/** Runs `work` at the lowest precision that all its numbers fit. */
export function withEnoughPrecision<T extends NonNullable<unknown>>(budget: Budget, work: (m: Arithmetic) => T): T {
  for (let bits = FIRST_PRECISION; bits <= MATH_LIMITS.precisionBits; bits *= 2) {
    const result = unless(NEEDS_PRECISION, () => work(new Arithmetic(bits, budget)));
    if (result !== undefined) return result;
    budget.spend(100);
  }
  throw TOO_COMPLEX;
}

import type { Rng } from '../../../random.js';
import { isCall, isConstant, someNode, variablesOf, type Expr } from '../expr.js';
import type { Point } from './evaluate.js';
import { rational, type Rational } from './rational.js';

export interface Plan {
  /** Where both formulas must agree. */
  points: Point[];
  /** Far out and close to zero, where a formula may be too large to evaluate. */
  extremes: Point[];
  /** Integers hit poles and negative factorials, so there a formula may lack a value. */
  integral: boolean;
}

const SMOOTH = /^(?:add|multiply|negate|invert|percent|degree|exp|cis|sinh?|cosh?|tanh?|cot|sec|csc|binom|.*\(\))$/;
const COUNTING = /^(?:factorial|doubleFactorial|gcd|lcm)$/;
const DENOMINATORS = [1009n, 1013n, 1019n, 1021n, 1031n, 1033n];

/** Whether a formula can agree with another on a whole interval and differ elsewhere, as |x| does with x. */
function hasBranches(expr: Expr): boolean {
  return someNode(expr, (node) => {
    if (node.kind !== 'call' || SMOOTH.test(node.name) || COUNTING.test(node.name)) return false;
    if (node.name !== 'power') return !isConstant(node);
    const [base, exponent] = node.args;
    return !isConstant(base) && !(exponent.kind === 'number' && exponent.value.d === 1n);
  });
}

/** The variables that only make sense as integers: n in n! and (−1)^n. */
function integerVariables(expr: Expr, found: Set<string>): Set<string> {
  if (expr.kind !== 'call') return found;
  const counts =
    COUNTING.test(expr.name) ||
    (expr.name === 'binom' && !isConstant(expr.args[1])) ||
    (expr.name === 'power' && isCall(expr.args[0], 'negate') && isConstant(expr.args[0]));
  if (counts) variablesOf(expr, found);
  else for (const arg of expr.args) integerVariables(arg, found);
  return found;
}

/** Bits of the largest number that the formula could spell out without a variable. */
function scaleOf(expr: Expr): number {
  if (expr.kind !== 'call') return expr.kind === 'number' ? expr.value.bits : 0;
  const scales = expr.args.map(scaleOf);
  if (expr.name === 'power' && isConstant(expr)) return scales[0] * 2 ** scales[1];
  return expr.name === 'multiply' ? scales.reduce((a, b) => a + b) : Math.max(2, ...scales);
}

export function planProbes(gold: Expr, response: Expr, rng: Rng): Plan {
  const names = [...variablesOf(response, variablesOf(gold))].sort();
  const integers = integerVariables(gold, new Set());
  // Otherwise a response could hide the difference between x and |x| by mentioning x!.
  if (!hasBranches(gold)) integerVariables(response, integers);
  const branches = hasBranches(gold) || hasBranches(response);

  /** Below 2^scale in size. Bit k of `signs` makes variable k negative. */
  const draw = (scale: number, signs: number): Point => {
    const value = (name: string, k: number): Rational => {
      if (integers.has(name)) return rational(BigInt(rng.int(scale > 0 ? 40 : 8)));
      const d = rng.pick(DENOMINATORS);
      const n = BigInt(100 + rng.int(900)) * ((signs >> (k % 30)) & 1 ? -1n : 1n);
      return scale < 0 ? rational(n, d << BigInt(-scale)) : rational(n << BigInt(scale), d);
    };
    return new Map(names.map((name, k) => [name, value(name, k)]));
  };
  const anySigns = (): number => rng.int(2 ** 30);

  const points = [draw(2, 0), draw(1, -1), draw(0, 0), draw(2, anySigns())];
  const extremes: Point[] = [];
  if (branches) {
    // Every pattern of signs among the first three variables, then sizes from a quarter to 16.
    for (let signs = 0; signs < 8; signs++) points.push(draw(signs % 4, (anySigns() & ~7) | signs));
    for (let scale = -2; scale <= 4; scale++) points.push(draw(scale, 0));
    const far = Math.min(Math.max(scaleOf(gold), scaleOf(response)), 1000) + 6;
    for (const scale of [far, Math.ceil(far / 2), -far]) extremes.push(draw(scale, 0), draw(scale, -1));
  }
  if (integers.size > 0) for (let k = 0; k < 20; k++) points.push(draw(k % 3, anySigns()));
  return { points, extremes, integral: integers.size > 0 };
}

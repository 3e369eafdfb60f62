import type { Rng } from '../../../random.js';
import { isCall, isConstant, someNode, variablesOf, weightOf, type Expr } from '../expr.js';
import { MATH_LIMITS } from '../limits.js';
import type { Point } from './evaluate.js';
import { rational, type Rational } from './rational.js';

export interface Probe {
  point: Point;
  /** Integers hit poles and negative factorials, so there a formula may lack a value. */
  integral: boolean;
}

const CORNERS = /^(?:abs|min|max|floor|ceil)$/;
const STEPS = /^(?:floor|ceil)$/;
const FAST_GROWING = /^(?:exp|sinh|cosh|tanh)$/;
const SMOOTH = /^(?:add|multiply|negate|invert|percent|degree|exp|cis|sinh?|cosh?|tanh?|cot|sec|csc|binom|.*\(\))$/;
const COUNTING = /^(?:factorial|doubleFactorial|gcd|lcm)$/;
const DORMANT = /^(?:abs|min|max|floor|ceil|gcd|lcm|binom|sqrt)$/;
const SMALL_INTEGERS = 33;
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

function uses(expr: Expr, names: RegExp): boolean {
  return someNode(expr, (node) => node.kind === 'call' && names.test(node.name) && !isConstant(node));
}

function isExponential(expr: Expr): boolean {
  const variablePower = (node: Expr): boolean =>
    node.kind === 'call' && node.name === 'power' && !isConstant(node.args[1]);
  return uses(expr, FAST_GROWING) || someNode(expr, variablePower);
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

/** Floors and ceilings of n, m or k are of whole numbers. */
function steppedIntegers(expr: Expr): string[] {
  if (expr.kind !== 'call') return [];
  if (!STEPS.test(expr.name)) return expr.args.flatMap(steppedIntegers);
  return [...variablesOf(expr)].filter((name) => /^[kmnN]$/.test(name));
}

/** The parts of a formula that can be 0, or idle, for all small integers and then wake up. */
function dormantParts(expr: Expr): Expr[] {
  if (expr.kind !== 'call' || isConstant(expr)) return [];
  return DORMANT.test(expr.name) ? [expr] : expr.args.flatMap(dormantParts);
}

function literalsOf(expr: Expr): bigint[] {
  if (expr.kind === 'call') return expr.args.flatMap(literalsOf);
  return expr.kind === 'number' && expr.value.d === 1n && expr.value.n > 1n ? [expr.value.n] : [];
}

/** Integers at which two formulas may part: every small one, those near a number written, and one past them all. */
function tellingIntegers(gold: Expr, response: Expr, rng: Rng): bigint[] {
  const parts = [gold, response].flatMap(dormantParts);
  // A long product can vanish at as many integers as it has factors.
  const roots = weightOf(response) > 200 ? Math.log2(weightOf(response) / 8) : 0;
  if (parts.length === 0 && roots === 0) return [];
  const scale = Math.min(Math.ceil(Math.max(5, roots, ...parts.map(scaleOf))), MATH_LIMITS.precisionBits);
  const beyond = [0, 1].map((odd) => (1n << BigInt(scale)) + BigInt(2 * rng.int(8) + odd));
  if (parts.every((part) => isCall(part, 'binom') && !uses(part, CORNERS))) return beyond;
  const written = [0n, ...[...new Set(parts.flatMap(literalsOf))].sort((a, b) => Number(b - a)).slice(0, 3)];
  const near = written.flatMap((a) => written.flatMap((b) => [a + b, a - b])).flatMap((n) => [n - 1n, n, n + 1n]);
  const small = Array.from({ length: SMALL_INTEGERS }, (_, n) => BigInt(n));
  return [...new Set([...small, ...near.filter((n) => n > 0n), ...beyond])];
}

/** Bits of the largest number that the formula could spell out without a variable. */
function scaleOf(expr: Expr): number {
  if (expr.kind !== 'call') return expr.kind === 'number' ? expr.value.bits : 0;
  const scales = expr.args.map(scaleOf);
  if (expr.name === 'power' && isConstant(expr)) return Math.max(1, scales[0]) * 2 ** Math.min(scales[1], 20);
  return expr.name === 'multiply'
    ? Math.min(
        scales.reduce((a, b) => a + b),
        2 ** 20,
      )
    : Math.max(2, ...scales);
}

/** The points at which two formulas are compared. */
export function planProbes(gold: Expr, response: Expr, rng: Rng): Probe[] {
  const names = [...variablesOf(response, variablesOf(gold))].sort();
  const integers = integerVariables(gold, new Set(steppedIntegers(gold)));
  // Otherwise a response could hide the difference between x and |x| by mentioning x!.
  if (!hasBranches(gold)) integerVariables(response, integers);

  const probes: Probe[] = [];
  /** Below 2^scale in size. Bit k of `signs` makes variable k negative. */
  const draw = (scale: number, signs: number, whole = integers): void => {
    const value = (name: string, k: number): Rational => {
      if (whole.has(name)) return rational(BigInt(rng.int(scale > 0 ? 40 : 8)));
      // Different denominators keep x - y from being 0 by chance.
      const d = DENOMINATORS[k % DENOMINATORS.length];
      const n = BigInt(100 + rng.int(900)) * ((signs >> (k % 30)) & 1 ? -1n : 1n);
      return scale < 0 ? rational(n, d << BigInt(-scale)) : rational(n << BigInt(scale), d);
    };
    probes.push({ point: new Map(names.map((name, k) => [name, value(name, k)])), integral: whole.size > 0 });
  };
  const anySigns = (): number => rng.int(2 ** 30);

  for (const [scale, signs] of [
    [2, 0],
    [1, -1],
    [0, 0],
    [2, anySigns()],
  ])
    draw(scale, signs);
  if (integers.size > 0) for (let k = 0; k < 20; k++) draw(k % 3, anySigns());
  for (const n of integers.size > 0 ? tellingIntegers(gold, response, rng) : []) {
    // Each integer variable has its turn at the small ones, and all meet the rest.
    const turns = n < SMALL_INTEGERS ? [[...integers][Number(n) % integers.size]] : [...integers].slice(0, 3);
    for (const name of turns) {
      draw(1, 0);
      const [{ point }] = probes.splice(-1);
      probes.push({ point: new Map(point).set(name, rational(n)), integral: true });
    }
  }
  if (!hasBranches(gold) && !hasBranches(response)) return probes;

  // Every pattern of signs among the first three variables, then sizes from a quarter to 16.
  for (let signs = 0; signs < 8; signs++) draw(signs % 4, (anySigns() & ~7) | signs);
  for (let scale = -2; scale <= 4; scale++) draw(scale, 0);
  if (uses(gold, STEPS) || uses(response, STEPS)) for (let k = 0; k < 12; k++) draw(k % 2, 0, new Set(names));
  // Beyond every number written, and close to 0. An exponential overflows there, so it goes only if it must.
  if (!isExponential(gold) || (uses(response, CORNERS) && !uses(gold, CORNERS))) {
    const far = Math.min(Math.max(scaleOf(gold), scaleOf(response)), MATH_LIMITS.precisionBits) + 6;
    for (const scale of [far, Math.ceil(far / 2), -far]) for (const signs of [0, -1]) draw(scale, signs);
  }
  return probes;
}

import { rational, type Rational } from './numeric/rational.js';

/** A formula. `pi`, `e` and `i` are calls without arguments; a call to a name such as `f()` is an unknown function. */
export type Expr =
  | { kind: 'number'; value: Rational }
  | { kind: 'variable'; name: string }
  | { kind: 'call'; name: string; args: Expr[] };

export function integer(value: bigint | number): Expr {
  return { kind: 'number', value: rational(BigInt(value)) };
}

export function variable(name: string): Expr {
  return { kind: 'variable', name };
}

export function call(name: string, ...args: Expr[]): Expr {
  return { kind: 'call', name, args };
}

export function quotient(top: Expr, bottom: Expr): Expr {
  return call('multiply', top, call('invert', bottom));
}

export function difference(left: Expr, right: Expr): Expr {
  return call('add', left, call('negate', right));
}

export function isCall(expr: Expr, name: string): boolean {
  return expr.kind === 'call' && expr.name === name;
}

export function isUnknownFunction(expr: Expr): boolean {
  return expr.kind === 'call' && expr.name.endsWith('()');
}

export function someNode(expr: Expr, test: (node: Expr) => boolean): boolean {
  return test(expr) || (expr.kind === 'call' && expr.args.some((arg) => someNode(arg, test)));
}

export function variablesOf(expr: Expr, found = new Set<string>()): Set<string> {
  if (expr.kind === 'variable') found.add(expr.name);
  if (expr.kind === 'call') for (const arg of expr.args) variablesOf(arg, found);
  return found;
}

export function isConstant(expr: Expr): boolean {
  return !someNode(expr, (node) => node.kind === 'variable' || isUnknownFunction(node));
}

export function renamed(expr: Expr, rename: (name: string) => string): Expr {
  if (expr.kind === 'number') return expr;
  if (expr.kind === 'variable') return variable(rename(expr.name));
  return { ...expr, args: expr.args.map((arg) => renamed(arg, rename)) };
}

const SYMMETRIC = new Set(['add', 'multiply', 'gcd', 'lcm', 'min', 'max']);

/** Equal for formulas that differ only in the order of terms and factors. */
export function keyOf(expr: Expr): string {
  if (expr.kind === 'number') return `#${expr.value.n.toString(16)}/${expr.value.d.toString(16)}`;
  if (expr.kind === 'variable') return expr.name;
  const args = expr.args.map(keyOf);
  if (SYMMETRIC.has(expr.name)) args.sort();
  return `${expr.name}[${args.join()}]`;
}

/** What a walk over the formula costs, in steps. */
export function weightOf(expr: Expr): number {
  if (expr.kind === 'number') return 2 + expr.value.bits / 64;
  return expr.kind === 'variable' ? 2 : expr.args.reduce((sum, arg) => sum + weightOf(arg), 4);
}

// How a formula is written, as against what it is worth.
import type { Answer } from '../answer.js';
import { asQuantity } from '../compare/quantities.js';
import { call, type Expr, integer, isCall, isConstant, keyOf, someNode } from '../expr.js';

const isNumber = (expr: Expr, value: bigint): boolean =>
  expr.kind === 'number' && expr.value.n === value * expr.value.d;
const argsOf = (expr: Expr, name: string): Expr[] => (expr.kind === 'call' && expr.name === name ? expr.args : [expr]);

const negated = (expr: Expr): Expr => (isCall(expr, 'negate') ? argsOf(expr, 'negate')[0] : call('negate', expr));

function plainProduct(args: Expr[]): Expr {
  const signs = args.filter((arg) => isCall(arg, 'negate')).length;
  const factors = args
    .flatMap((arg) => argsOf(argsOf(arg, 'negate')[0], 'multiply'))
    .filter((arg) => !isNumber(arg, 1n));
  const product = factors.length > 1 ? call('multiply', ...factors) : (factors[0] ?? integer(1));
  return signs % 2 === 1 ? negated(product) : product;
}

/** Without spare brackets and signs, and without `+ 0`, `1 ·`, `/ 1` and `^1`. */
export function unpadded(expr: Expr): Expr {
  if (expr.kind !== 'call') return expr;
  const args = expr.args.map(unpadded);
  const [first, second] = args;
  if (expr.name === 'multiply') return plainProduct(args);
  if (expr.name === 'negate') return isNumber(first, 0n) ? first : negated(first);
  if (expr.name === 'invert' && isNumber(first, 1n)) return first;
  if (expr.name === 'power' && isNumber(second, 1n)) return first;
  if (expr.name !== 'add') return { ...expr, args };
  const terms = args.flatMap((arg) => argsOf(arg, 'add')).filter((term) => !isNumber(term, 0n));
  return terms.length > 1 ? call('add', ...terms) : (terms[0] ?? integer(0));
}

/** Whether `part` is in `whole`, even as some of the terms of a sum or of the factors of a product. */
export function contains(whole: Expr, part: Expr): boolean {
  const key = keyOf(part);
  const wanted = part.kind === 'call' && /^(?:add|multiply)$/.test(part.name) ? part : undefined;
  const wantedKeys = wanted?.args.map(keyOf) ?? [];
  return someNode(whole, (node) => {
    if (!wanted) return node.kind === part.kind && keyOf(node) === key;
    const keys = isCall(node, wanted.name) ? argsOf(node, wanted.name).map(keyOf) : [];
    return wantedKeys.every((each) => keys.includes(each) && keys.splice(keys.indexOf(each), 1));
  });
}

const coprime = (a: bigint, b: bigint): boolean => (b === 0n ? a === 1n : coprime(b, a % b));
const isSmallInteger = (expr: Expr): expr is Extract<Expr, { kind: 'number' }> =>
  expr.kind === 'number' && expr.value.d === 1n && expr.value.bits < 256;

function isLowestTerms(expr: Expr): boolean {
  const [top, inverse, ...rest] = argsOf(expr, 'multiply').map((factor) => argsOf(factor, 'negate')[0]);
  if (!inverse || rest.length > 0 || !isCall(inverse, 'invert')) return false;
  const [bottom] = argsOf(inverse, 'invert');
  return isSmallInteger(top) && isSmallInteger(bottom) && bottom.value.n > 1n && coprime(top.value.n, bottom.value.n);
}

/** Operations still to be done. A number, with its sign or as a fraction in lowest terms, has none. */
export function operationsOf(expr: Expr): number {
  if (expr.kind !== 'call' || isLowestTerms(expr)) return 0;
  const inner = expr.args.reduce((total, arg) => total + operationsOf(arg), 0);
  if (/^(?:negate|invert|percent|degree|pi|e|i)$/.test(expr.name)) return inner;
  return inner + Math.max(1, expr.args.length - 1);
}

/** With multiplicity. Where there are variables, constant factors do not count. */
export function factorsOf(expr: Expr, ofConstants = isConstant(expr)): number {
  if (!ofConstants && isConstant(expr)) return 0;
  if (expr.kind !== 'call') return 1;
  const [base, exponent] = expr.args;
  if (expr.name === 'power' && isSmallInteger(exponent)) return factorsOf(base, ofConstants) * Number(exponent.value.n);
  if (!/^(?:multiply|negate)$/.test(expr.name)) return 1;
  return expr.args.reduce((total, arg) => total + factorsOf(arg, ofConstants), 0);
}

/** Whether `gold` is a number in its factors, or a polynomial in more factors than `formula` has. */
export function isFactored(gold: Expr, formula: Expr): boolean {
  const has = (name: string): boolean => someNode(gold, (node) => isCall(node, name) && !isConstant(node));
  const isProduct = isConstant(gold) ? formula.kind === 'number' : has('add') && !has('invert');
  return isProduct && factorsOf(gold) > factorsOf(formula);
}

/** The formulas that an answer is made of. */
export function partsOf(answer: Answer): Expr[] {
  switch (answer.kind) {
    case 'named':
    case 'chain':
      return partsOf(answer.value);
    case 'list':
    case 'tuple':
      return answer.items.flatMap(partsOf);
    case 'matrix':
      return answer.rows.flat().flatMap(partsOf);
    case 'sets':
      return answer.operands.flatMap(partsOf);
    case 'builder':
      return partsOf(answer.condition);
    case 'relation':
    case 'ratio':
      return answer.terms;
    default:
      return [asQuantity(answer)?.expr ?? []].flat();
  }
}

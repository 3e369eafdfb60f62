import { quantity, type Answer, type Clock, type Quantity, type Unit } from '../answer.js';
import { call, difference, integer, isCall, isConstant, someNode, variable, type Expr } from '../expr.js';
import { equalExprs, signAt } from '../numeric/equal.js';
import { NOWHERE } from '../numeric/evaluate.js';
import { rational } from '../numeric/rational.js';
import { signedLiteral } from '../syntax/literal.js';
import type { Context } from './context.js';
import { sameUpToConstants } from './constants.js';

export function asQuantity(answer: Answer): Quantity | undefined {
  if (answer.kind === 'quantity') return answer;
  if (answer.kind === 'text') return answer.product && quantity(answer.product);
  if (answer.kind === 'numeral') return answer.base === 10 ? quantity(signedLiteral(answer.digits)) : undefined;
  if (answer.kind === 'clock') return answer.ratio && asQuantity(answer.ratio);
  if (answer.kind !== 'letter') return undefined;
  if (answer.value) return asQuantity(answer.value);
  return quantity(answer.letter === 'e' || answer.letter === 'i' ? call(answer.letter) : variable(answer.letter));
}

/** The number before a closing ° or %. */
function faceValue(expr: Expr): Expr | undefined {
  if (expr.kind !== 'call') return undefined;
  if (expr.name === 'degree' || expr.name === 'percent') return expr.args[0];
  const inner = expr.name === 'negate' ? faceValue(expr.args[0]) : undefined;
  return inner && call('negate', inner);
}

const mentions = (expr: Expr, name: string): boolean => someNode(expr, (node) => isCall(node, name));
const hasSign = (expr: Expr): boolean => mentions(expr, 'degree') || mentions(expr, 'percent');

/** Words may be left out, as in "14 triangles" for "14 right triangles", or perhaps added, but not changed. */
function wordsAgree(gold: string[], response: string[], mayAdd: boolean): boolean {
  const [wanted, given] = [gold, response].map((words) =>
    words.filter((word) => /north|south|east|west/.test(word)).join(),
  );
  if (wanted && given && wanted !== given) return false;
  return response.every((word) => gold.includes(word)) || (mayAdd && gold.every((word) => response.includes(word)));
}

function unitsAgree(gold?: Unit, response?: Unit): boolean {
  if (!gold || !response) return response?.safe ?? true;
  if (!gold.measure && !response.measure) return wordsAgree(gold.words, response.words, response.safe);
  const measureOf = ({ before = [], words }: Unit): string => [...before, ...words].join();
  return (
    measureOf(gold) === measureOf(response) && wordsAgree(gold.after ?? [], response.after ?? [], !gold.after?.length)
  );
}

/** 30 for 30° and 28 for 28%, either way round, since questions often name the unit themselves. */
function sameFaceValue(gold: Quantity, response: Quantity, context: Context): boolean {
  const isMeasured = gold.unit?.measure || response.unit?.measure;
  if (context.byValueAlone || isMeasured || hasSign(gold.expr) === hasSign(response.expr)) return false;
  const goldFace = faceValue(gold.expr);
  if (goldFace) return equalExprs(goldFace, response.expr, context);
  const face = faceValue(response.expr);
  // A gold with π is in radians, and one below 1 is a share rather than a percentage.
  if (!face || mentions(gold.expr, 'pi') || !equalExprs(gold.expr, face, context)) return false;
  if (mentions(response.expr, 'degree')) return true;
  return (signAt(difference(call('abs', gold.expr), integer(1)), NOWHERE, context.budget) ?? -1) >= 0;
}

export function sameQuantity(gold: Quantity, response: Quantity, context: Context): boolean {
  if (gold.unit && response.withUnit) response = response.withUnit;
  else if (response.unit?.measure && gold.withUnit) gold = gold.withUnit;
  const unit = gold.unit ?? response.unit;
  const clash = unit?.measure && unit.words[0] !== 'radian' && hasSign(gold.expr) !== hasSign(response.expr);
  // A singular noun is only natural after 1.
  const one = !gold.unit && gold.expr.kind === 'number' && gold.expr.value.n === gold.expr.value.d;
  if (
    clash ||
    !(unitsAgree(gold.unit, response.unit) || (one && response.unit?.words.length === 1 && !response.unit.measure))
  ) {
    context.fault = 'wrong_unit';
    return false;
  }
  if (response.unit && !gold.unit && !isConstant(gold.expr) && !response.unit.measure) return false;
  return (
    equalExprs(gold.expr, response.expr, context) ||
    sameFaceValue(gold, response, context) ||
    sameUpToConstants(gold.expr, response.expr, context)
  );
}

/** Whether the decimal after ≈ is the exact value to its last digit, and so no second guess. */
export function approximates(exact: Answer, rounded: Answer, { budget }: Context): boolean {
  const a = asQuantity(exact);
  const b = asQuantity(rounded);
  if (!a || !b) return false;
  const lastDigit = (expr: Expr): Expr => {
    if (expr.kind === 'number') return { kind: 'number', value: rational(1n, expr.value.d) };
    return expr.kind === 'call' && /^(?:negate|percent|degree)$/.test(expr.name)
      ? call(expr.name, lastDigit(expr.args[0]))
      : integer(0);
  };
  const excess = difference(call('abs', difference(a.expr, b.expr)), call('abs', lastDigit(b.expr)));
  if (signAt(excess, NOWHERE, budget) === -1) return true;
  // Working with 3.14 for π or 1.414 for √2 leaves it a thousandth out.
  const isIrrational = someNode(a.expr, (node) => node.kind === 'call' && /^(?:pi|e|sqrt|ln|log)$/.test(node.name));
  return isIrrational && sameQuantity(a, b, { budget, tolerance: rational(1n, 1000n), byValueAlone: true });
}

export function sameTime(gold: Clock, response: Clock): boolean {
  const ofDay = ({ hour, half }: Clock): number => (half ? (hour % 12) + (half === 'p' ? 12 : 0) : hour % 24);
  if (gold.seconds !== response.seconds) return false;
  // Like a unit, a.m. or p.m. may be left out, but not changed.
  return ofDay(gold) === ofDay(response) || (gold.hour === response.hour && !(gold.half && response.half));
}

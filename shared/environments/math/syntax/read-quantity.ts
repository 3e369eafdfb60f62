import { quantity, type Answer, type Quantity, type Unit } from '../answer.js';
import { unless, type Budget } from '../budget.js';
import { call, isConstant, quotient, type Expr } from '../expr.js';
import { readExpr } from './read-expr.js';
import { isSymbol, split, UNREADABLE, type Token } from './token.js';
import { readUnit, startsUnit } from './units.js';
import { SCALE_WORDS } from './vocabulary.js';

const CURRENCIES = ['\\$', '€', '£', '¥', '₹'];

function measured(expr: Expr, unit: Unit): Quantity {
  const only = unit.words.join();
  if (only !== '°' && only !== '%') return { kind: 'quantity', expr, unit };
  const words = [...(unit.before ?? []), ...(unit.after ?? [])];
  const value = quantity(call(only === '°' ? 'degree' : 'percent', expr));
  return words.length > 0 ? { ...value, unit: { words, measure: false, safe: true } } : value;
}

/** A closing ° or % belongs to all of `\frac{3}{2}`, `3/2` or `3\sqrt{2}`. */
function readValue(tokens: Token[], budget: Budget): Expr {
  const sign = ['°', '%'].find((symbol) => isSymbol(tokens.at(-1), symbol));
  const body = tokens.slice(0, -1);
  const simple = (next: Token, k: number): boolean =>
    next.kind !== 'symbol' ||
    ['frac', 'sqrt', 'π'].includes(next.text) ||
    (next.text === '-' && k === 0) ||
    next.text === '/';
  if (!sign || !body.every(simple)) return readExpr(tokens, budget);
  return call(sign === '°' ? 'degree' : 'percent', readExpr(body, budget));
}

function withUnitAt(tokens: Token[], start: number, budget: Budget): Quantity | undefined {
  const unit = readUnit(tokens.slice(start));
  if (!unit) return undefined;
  const end = isSymbol(tokens[start - 1], '°') && /^(?:celsius|fahrenheit)$/.test(unit.words[0]) ? start - 1 : start;
  const expr = unless(UNREADABLE, () => readValue(tokens.slice(0, end), budget));
  return expr && (isConstant(expr) || tokens[start].prose) ? measured(expr, unit) : undefined;
}

/** A formula with any currency before it or unit after it. */
export function readQuantity(tokens: Token[], budget: Budget): Quantity {
  const at = isSymbol(tokens[0], '-') ? 1 : 0;
  if (tokens.length > at + 1 && CURRENCIES.some((currency) => isSymbol(tokens[at], currency))) {
    const amount = readAmount(tokens.toSpliced(at, 1), budget);
    const currency = readUnit([tokens[at]]);
    if (amount.unit?.measure && amount.unit.words[0] !== currency?.words[0]) throw UNREADABLE;
    const { unit } = amount;
    const after = unit?.measure ? unit.after : unit?.words;
    return { kind: 'quantity', expr: amount.expr, unit: currency && { ...currency, after } };
  }
  return readAmount(tokens, budget);
}

function readAmount(tokens: Token[], budget: Budget): Quantity {
  const start = tokens.findIndex(
    (next, k) =>
      k > 0 &&
      !SCALE_WORDS.has(next.text) &&
      (startsUnit(next, tokens[k + 1]) || (isSymbol(tokens[k - 1], '°') && /^[CF]$/.test(next.text))),
  );
  const certain = start > 0 ? withUnitAt(tokens, start, budget) : undefined;
  if (certain) return certain;
  const plain = quantity(readValue(tokens, budget));
  const letter = tokens.findIndex((next) => next.kind === 'letters');
  const doubtful = letter > 0 ? withUnitAt(tokens, letter, budget) : undefined;
  return doubtful?.unit?.measure ? { ...plain, withUnit: doubtful } : plain;
}

/** `3:4` is a fraction; `1:2:3` is known up to a factor. */
export function readRatio(tokens: Token[], budget: Budget): Answer {
  const terms = split(tokens, [':']).parts.map((part) => readExpr(part, budget));
  return terms.length === 2 ? quantity(quotient(terms[0], terms[1])) : { kind: 'ratio', terms };
}

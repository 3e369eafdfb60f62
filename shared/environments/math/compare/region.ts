import type { Answer, List, Relation, Tuple } from '../answer.js';
import { Signal } from '../budget.js';
import { call, isConstant, isUnknownFunction, keyOf, variablesOf, type Expr } from '../expr.js';
import { asQuantity } from './quantities.js';

export const NOT_A_REGION = new Signal('not a set of real numbers');

export interface End {
  at: Expr;
  closed: boolean;
}

/** A set of real numbers. A missing end is infinite. */
export type Region =
  | { kind: 'interval'; low?: End; high?: End }
  | { kind: 'point'; at: Expr }
  /** `,` is a comma between conditions: "and" if they can hold together, else "or". */
  | { kind: '∪' | '∩' | '∖' | ','; parts: Region[]; /** Set side by side, with no "or" between. */ listed?: boolean };

const LINE: Region = { kind: 'interval' };

function valueOf(answer: Answer): Expr {
  const value = asQuantity(answer);
  if (!value || value.unit) throw NOT_A_REGION;
  return value.expr;
}

function fromTuple({ brackets, items }: Tuple): Region {
  if (items.length !== 2 || brackets === '⟨⟩') throw NOT_A_REGION;
  const end = (item: Answer, sign: number, closed: boolean): End | undefined => {
    if (item.kind !== 'infinity') return { at: valueOf(item), closed };
    if (item.sign !== sign || closed) throw NOT_A_REGION;
    return undefined;
  };
  return { kind: 'interval', low: end(items[0], -1, brackets[0] === '['), high: end(items[1], 1, brackets[1] === ']') };
}

function fromRelation({ terms, operators }: Relation, subjects: Set<string>): Region {
  const isSubject = (term: Expr): boolean => term.kind === 'variable' || isUnknownFunction(term);
  const at = terms.length === 3 ? 1 : terms.findIndex(isSubject);
  if (terms.length > 3 || at < 0 || !isSubject(terms[at])) throw NOT_A_REGION;
  const subject = keyOf(terms[at]);
  const bounds = terms.toSpliced(at, 1);
  // With two terms, nothing says which letter of x < a is the unknown.
  if (bounds.some((term) => (terms.length === 2 ? !isConstant(term) : variablesOf(term).has(subject))))
    throw NOT_A_REGION;
  subjects.add(subject);
  if (operators.join() === '≠') return { kind: '∖', parts: [LINE, { kind: 'point', at: bounds[0] }] };
  if (operators.some((operator) => operator !== '<' && operator !== '≤')) throw NOT_A_REGION;
  const end = (term: number, operator: number): End | undefined =>
    terms[term] && { at: terms[term], closed: operators[operator] === '≤' };
  return { kind: 'interval', low: end(at - 1, at - 1), high: end(at + 1, at) };
}

function fromList({ items, joiner, braces }: List, subjects: Set<string>): Region {
  if (braces) return { kind: '∪', parts: items.map((item) => ({ kind: 'point', at: valueOf(item) })) };
  const [first] = items;
  // x ≠ 1, 2 excludes both.
  if (
    first.kind === 'relation' &&
    first.operators.join() === '≠' &&
    items.slice(1).every((item) => item.kind === 'quantity')
  ) {
    const points = items.slice(1).map((item): Region => ({ kind: 'point', at: valueOf(item) }));
    return { kind: '∖', parts: [fromRelation(first, subjects), ...points] };
  }
  const parts = items.map((item) => toRegion(item, subjects));
  if (joiner === 'or' || !items.some((item) => item.kind === 'relation'))
    return { kind: '∪', parts, listed: joiner !== 'or' };
  return { kind: joiner === 'and' ? '∩' : ',', parts, listed: joiner === ',' };
}

/** Adds the names of the unknowns that it meets to `subjects`. */
export function toRegion(answer: Answer, subjects: Set<string>): Region {
  switch (answer.kind) {
    case 'tuple':
      return fromTuple(answer);
    case 'relation':
      return fromRelation(answer, subjects);
    case 'list':
      return fromList(answer, subjects);
    case 'sets':
      return { kind: answer.operator, parts: answer.operands.map((operand) => toRegion(operand, subjects)) };
    case 'named': {
      const { text, parameters } = answer.name;
      const args = parameters.map((name): Expr => ({ kind: 'variable', name }));
      subjects.add(args.length > 0 ? keyOf(call(text, ...args)) : text);
      return toRegion(answer.value, subjects);
    }
    case 'builder': {
      const bound = new Set([answer.variable]);
      const region = toRegion(answer.condition, bound);
      if (bound.size > 1) throw NOT_A_REGION;
      return region;
    }
    default:
      return { kind: 'point', at: valueOf(answer) };
  }
}

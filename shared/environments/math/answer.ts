import type { Expr } from './expr.js';

export interface Unit {
  /** Canonical words: `cm^2`, `mile hour^-1`, or the things counted. */
  words: string[];
  /** What else stands with a unit of measure: before it, as in "light years", or after, as in "km north". */
  before?: string[];
  after?: string[];
  /** A unit of measure, as against a noun such as "ways". */
  measure: boolean;
  /** Clearly a unit or a plural noun. Other words could change the meaning, so a response may not add them. */
  safe: boolean;
}

export interface Quantity {
  kind: 'quantity';
  expr: Expr;
  unit?: Unit;
  /** `5 m` is a product, unless the other side has a unit. */
  withUnit?: Quantity;
}

export interface Name {
  /** `x`, `x_1`, `f()`, `AB` or `maximum`. */
  text: string;
  /** The variables of `f(x, y)`. */
  parameters: string[];
}

export interface Relation {
  kind: 'relation';
  terms: Expr[];
  /** One between each two terms: `=`, `≠`, `<` or `≤`. `>` and `≥` are turned round. */
  operators: string[];
  /** In `m + n = 58`, what follows the first term, which may be just the name of the answer. */
  stated?: Answer;
}

export interface Named {
  kind: 'named';
  name: Name;
  value: Answer;
  /** `y = 2x` is also a line, which other equations describe as well. */
  equation?: Relation;
}

export interface List {
  kind: 'list';
  items: Answer[];
  joiner: ',' | 'and' | 'or';
  braces: boolean;
}

/** A point, a vector or an interval: only the other side can tell which. */
export interface Tuple {
  kind: 'tuple';
  brackets: string;
  items: Answer[];
}

export interface Clock {
  kind: 'clock';
  hour: number;
  /** Seconds past the hour. */
  seconds: number;
  half?: 'a' | 'p';
  /** `7:32` may also be a ratio. */
  ratio?: Answer;
}

/** `2 + 2 = 4` or `\pi \approx 3.14`: the value, with the claims made about it. */
export interface Chain {
  kind: 'chain';
  value: Answer;
  equal: Answer[];
  near: Answer[];
}

/** What a box or a gold answer means. */
export type Answer =
  | Quantity
  | Relation
  | Named
  | List
  | Tuple
  | Clock
  | Chain
  | { kind: 'infinity'; sign: 1 | -1 }
  | { kind: 'numeral'; digits: string; base: number }
  | { kind: 'ratio'; terms: Expr[] }
  | { kind: 'matrix'; rows: Answer[][] }
  | { kind: 'sets'; operator: '∪' | '∩' | '∖'; operands: Answer[] }
  | { kind: 'builder'; variable: string; condition: Answer }
  /** A lone letter. `marked` if it is set as text or in brackets; `value` is the 12 of "(C) 12". */
  | { kind: 'letter'; letter: string; marked: boolean; value?: Answer }
  /** Words, or anything unreadable, which then equals only itself. `product` is `cab` read as c·a·b. */
  | { kind: 'text'; text: string; product?: Expr };

export function quantity(expr: Expr): Quantity {
  return { kind: 'quantity', expr };
}

/** `x^2 - 1 = (x - 1)(x + 1)` as the steps to its last term. */
export function asChain({ terms, operators }: Relation): Chain | undefined {
  const [value, ...equal] = terms.map(quantity).reverse();
  return operators.every((operator) => operator === '=') ? { kind: 'chain', value, equal, near: [] } : undefined;
}

export function someAnswer(answer: Answer, test: (part: Answer) => boolean): boolean {
  const inner =
    ('items' in answer && answer.items) ||
    ('operands' in answer && answer.operands) ||
    ('condition' in answer && [answer.condition]) ||
    ((answer.kind === 'named' || answer.kind === 'chain') && [answer.value]);
  return test(answer) || (inner || []).some((part) => someAnswer(part, test));
}

import type { Answer, Name, Relation } from '../answer.js';
import { unless, type Budget } from '../budget.js';
import { isConstant, variablesOf } from '../expr.js';
import { readExpr } from './read-expr.js';
import { isGroup, isSymbol, isWord, spell, split, UNREADABLE, type Token } from './token.js';
import { qualifies } from './vocabulary.js';

export type Read = (tokens: Token[]) => Answer;

const OPERATORS = ['=', '≈', '∈', '≠', '<', '≤', '>', '≥'];
const TURNED: Record<string, string> = { '>': '<', '≥': '≤' };
const OPERATIONS = ['\\lim', '\\sum', '\\prod', '\\int', '\\det', '\\sup'];
const DERIVATIVE = /^(?:frac )?\{?d ?(?:\^ \d )?[a-zA-Zθ]\}? (?:\/ )?\{?d ?[a-zθ](?: \^ \d)?\}?$/;
const DECORATIONS = ['∠', '\\vec', '\\overline', '\\overrightarrow'];

/** What can stand before "=" as a label: x, a_n, f(x), AB, ∠A, "Maximum". */
export function readName(tokens: Token[]): Name | undefined {
  if (tokens[0]?.text === 'm' && isSymbol(tokens[1], '∠')) tokens = tokens.slice(1);
  if (DECORATIONS.some((symbol) => isSymbol(tokens[0], symbol))) {
    tokens = tokens.slice(1).flatMap((next) => (isGroup(next, '{}') ? next.items : [next]));
  }
  const [head, ...rest] = tokens;
  if (
    OPERATIONS.some((symbol) => isSymbol(head, symbol)) ||
    DERIVATIVE.test(head?.text === 'frac' || head?.text[0] === 'd' ? spell(tokens) : '')
  ) {
    return { text: spell(tokens), parameters: [] };
  }
  if (head?.kind !== 'letters') return undefined;
  if (isWord(head) && !/^[a-z]{3}$/.test(head.text + (head.prose || rest.length > 0 ? ' ' : ''))) {
    const plain = tokens.every((next) => next.kind === 'letters' && !qualifies(next.text));
    return plain && tokens.length <= 5 ? { text: spell(tokens), parameters: [] } : undefined;
  }
  if (head.text.length > 1 && !/^[A-Z]+$/.test(head.text)) return undefined;
  let text = head.text;
  if (isSymbol(rest[0], '_') && rest.length > 1) text += `_${spell(rest.splice(0, 2).slice(1))}`;
  if (isSymbol(rest[0], "'")) text += spell(rest.splice(0, 1));
  if (isSymbol(rest[0], '^') && spell(rest.slice(1, 2)) === '{- 1}' && rest.length > 2)
    text += spell(rest.splice(0, 2));
  if (rest.length === 0) return { text, parameters: [] };
  if (rest.length > 1 || !isGroup(rest[0], '()')) return undefined;
  const { parts } = split(rest[0].items, [',']);
  // An event, as in P(X = 1), or single arguments: f(x + 1) is not a label.
  if (text !== 'P' && parts.some((part) => part.length !== 1)) return undefined;
  const parameters = parts.map(spell);
  if (parts.every((part) => part.length === 1 && part[0].kind === 'letters')) return { text: `${text}()`, parameters };
  return { text: `${text}(${parameters.join()})`, parameters: [] };
}

function readRelation(parts: Token[][], operators: string[], budget: Budget): Relation {
  const terms = parts.map((part) => readExpr(part, budget));
  if (operators.some((operator) => operator === '≈' || operator === '∈')) throw UNREADABLE;
  if (!operators.some((operator) => operator in TURNED)) return { kind: 'relation', terms, operators };
  if (operators.some((operator) => operator === '<' || operator === '≤')) throw UNREADABLE;
  const turned = operators.map((operator) => TURNED[operator] ?? operator);
  return { kind: 'relation', terms: terms.reverse(), operators: turned.reverse() };
}

/** `a = b ≈ c` stands for b, the last exact form. */
function readChain(parts: Token[][], operators: string[], read: Read): Answer {
  const steps = parts.map(read);
  const exact = operators.includes('≈') ? operators.indexOf('≈') : operators.length;
  if (steps.length === 1) return steps[0];
  return { kind: 'chain', value: steps[exact], equal: steps.slice(0, exact), near: steps.slice(exact + 1) };
}

/** `(x, y) = (1, 2)` as (x = 1, y = 2). */
function readNamedTuple(left: Token[], right: Token[], read: Read): Answer | undefined {
  if (left.length !== 1 || !isGroup(left[0], '()')) return undefined;
  const names = split(left[0].items, [',']).parts.map(readName);
  if (names.length < 2 || !names.every((name) => name !== undefined)) return undefined;
  const value = read(right);
  if (value.kind === 'list' && value.items.every((item) => item.kind === 'tuple')) return value;
  if (value.kind !== 'tuple' || value.items.length !== names.length) throw UNREADABLE;
  return { ...value, items: value.items.map((item, k) => ({ kind: 'named', name: names[k], value: item })) };
}

function readEquality(parts: Token[][], operators: string[], read: Read, budget: Budget): Answer {
  const tuple = parts.length === 2 ? readNamedTuple(parts[0], parts[1], read) : undefined;
  if (tuple) return tuple;
  if (parts.length === 2 && operators[0] === '=' && !readName(parts[0]) && readName(parts[1]))
    parts = parts.toReversed();
  const relation = unless(UNREADABLE, () => readRelation(parts, operators, budget));
  const name = readName(parts[0]);
  // x = 2x - 1 is an equation still to solve, and x = y = 1 says two things.
  const unsolved = relation?.terms.slice(1).some((term) => variablesOf(term).has(name?.text ?? ''));
  const double = parts.length > 2 && readName(parts[1]) !== undefined;
  if (name && !unsolved && !double) {
    const value = readChain(parts.slice(1), operators.slice(1), read);
    return { kind: 'named', name, value, equation: relation };
  }
  const names = parts.slice(0, -1).map(readName);
  const last = relation?.terms.at(-1);
  if (double && last && isConstant(last) && names.every((each) => each !== undefined)) {
    const value = read(parts[parts.length - 1]);
    return {
      kind: 'list',
      items: names.map((each) => ({ kind: 'named', name: each, value })),
      joiner: 'and',
      braces: false,
    };
  }
  if (relation && !relation.terms.every(isConstant)) {
    const isSolved = relation.terms.slice(1).every(isConstant);
    return isSolved ? { ...relation, stated: readChain(parts.slice(1), operators.slice(1), read) } : relation;
  }
  if (operators.includes('∈')) throw UNREADABLE;
  return readChain(parts, operators, read);
}

/** An equation, an inequality or a named value; undefined if the tokens hold no such sign. */
export function readStatement(tokens: Token[], read: Read, budget: Budget): Answer | undefined {
  const { parts, separators } = split(tokens, OPERATORS);
  if (separators.length === 0) return undefined;
  if (!separators.every((operator) => '=≈∈'.includes(operator))) {
    // -∞ < x ≤ 3 says no more than x ≤ 3.
    for (const end of [0, -1]) {
      const below = (separators.at(end) === '<') === (end === 0);
      const unbounded = (below ? /^- ∞$/ : /^(?:\+ )?∞$/).test(spell(parts.at(end) ?? []));
      if (unbounded && separators.length > 1 && '<>'.includes(separators.at(end) ?? '=')) {
        parts.splice(end, 1);
        separators.splice(end, 1);
      }
    }
    return readRelation(parts, separators, budget);
  }
  if (parts[0].length === 0 && separators[0] !== '∈') return readChain(parts.slice(1), separators.slice(1), read);
  return readEquality(parts, separators, read, budget);
}

import { quantity, someAnswer, type Answer, type List } from '../answer.js';
import { TOO_COMPLEX, unless, type Budget } from '../budget.js';
import { MATH_LIMITS } from '../limits.js';
import { literal } from './literal.js';
import { expandSigns } from './plus-minus.js';
import { readCases } from './read-cases.js';
import { readMatrix } from './read-matrix.js';
import { readPhrase } from './read-phrase.js';
import { readQuantity, readRatio } from './read-quantity.js';
import { readName, readStatement } from './read-statement.js';
import { isGroup, isSymbol, isWord, spell, split, token, UNREADABLE, type Token } from './token.js';
import { withoutStop } from './trim.js';
import { qualifies } from './vocabulary.js';

const SEPARATORS = [',', ';', 'and', 'or', '\\\\'];
const TUPLES = ['()', '[]', '(]', '[)', '⟨⟩'];
const SET = '\\{\\}';

const hasSeparator = (tokens: Token[]): boolean => tokens.some((next) => isSymbol(next, ',') || isSymbol(next, ';'));
/** Plain text writes sets with bare braces. */
const isSet = (next: Token): boolean => isGroup(next, SET) || (isGroup(next, '{}') && hasSeparator(next.items));
const isReals = (next: Token): boolean => next.text === 'ℝ' || next.text === 'R';
const isSetLike = (next: Token): boolean =>
  isSet(next) || isReals(next) || (TUPLES.includes(next.text) && hasSeparator(next.items));

/** Builds an answer from the outside in: lists, then statements, then sets and tuples, then quantities. */
class AnswerReader {
  private depth = 0;

  constructor(private readonly budget: Budget) {}

  list(tokens: Token[], { braces = false } = {}): Answer {
    const { parts, separators } = split(tokens, SEPARATORS);
    // The gap in ", and" is no item.
    const written = parts.filter((part, k) => part.length > 0 || separators[k - 1] !== ',' || !separators[k]);
    let items = written.flatMap((part) => expandSigns(part, this.budget)).map((part) => this.item(part));
    // `x = y = 1, z = 2` says three things.
    if (!separators.includes('or') && items.length > 1) {
      items = items.flatMap((item) =>
        item.kind === 'list' && item.joiner === 'and' && item.items.every(({ kind }) => kind === 'named')
          ? item.items
          : item,
      );
    }
    if (items.length === 1 && !braces) return items[0];
    const joiner: List['joiner'] = separators.includes('or') ? 'or' : separators.includes('and') ? 'and' : ',';
    // "a or b and c" has no agreed meaning as a condition.
    const mixed = separators.includes('or') && separators.includes('and');
    if (mixed && items.some((item) => item.kind === 'relation')) return { kind: 'text', text: spell(tokens) };
    return { kind: 'list', items, joiner, braces };
  }

  private item(tokens: Token[]): Answer {
    this.budget.spend(60 + 20 * tokens.length);
    if (++this.depth > MATH_LIMITS.nesting) throw TOO_COMPLEX;
    const answer = unless(UNREADABLE, () => this.structure(tokens));
    this.depth--;
    if (answer) return answer;
    const text = spell(tokens);
    this.budget.spend(100 + text.length);
    return { kind: 'text', text };
  }

  private structure(tokens: Token[]): Answer {
    if (tokens.length === 0) throw UNREADABLE;
    if (tokens.length === 1 && tokens[0].kind === 'number') return quantity(literal(tokens[0].text));
    return (
      this.labelled(tokens) ??
      readStatement(tokens, (part) => this.item(part), this.budget) ??
      this.setOperation(tokens) ??
      readPhrase(tokens, this.budget) ??
      readCases(tokens, (part) => this.list(part)) ??
      readMatrix(tokens, this.budget) ??
      this.bracketed(tokens) ??
      (tokens.some((next) => isSymbol(next, ':')) ? readRatio : readQuantity)(tokens, this.budget)
    );
  }

  /** "Paolo: 18" and "(C) 12". */
  private labelled(tokens: Token[]): Answer | undefined {
    const colon = tokens.findIndex((next) => isSymbol(next, ':'));
    const name = colon > 0 && isWord(tokens[0]) ? readName(tokens.slice(0, colon)) : undefined;
    if (name) return { kind: 'named', name, value: this.item(tokens.slice(colon + 1)) };
    const [first, second] = tokens;
    if (!second || !isGroup(first, '()') || first.items.length !== 1 || !/^[A-E]$/.test(first.items[0].text)) {
      return undefined;
    }
    const value = this.item(tokens.slice(1));
    const isCaption = tokens.slice(1).every((next) => isWord(next) && !qualifies(next.text));
    const isValue = !someAnswer(value, (part) => part.kind === 'text' || part.kind === 'letter');
    // Another capital could be a second choice.
    if (/\b[A-Z]+\b/.test(spell(tokens.slice(1))) || !(isValue || isCaption)) throw UNREADABLE;
    return { kind: 'letter', letter: first.items[0].text, marked: true, value };
  }

  private setOperation(tokens: Token[]): Answer | undefined {
    if (tokens.length < 3) return undefined;
    const signs = tokens.map((next, k) => {
      const after = tokens[k + 1];
      if (k === 0 || !after) return next;
      if (next.text === '-' && tokens[k - 1].text === 'ℝ') return token('symbol', '∖');
      if (!isSetLike(after) || isReals(after)) return next;
      if (next.text === 'U' || next.text === 'u') return token('symbol', '∪');
      return isSymbol(next, '-') && isSetLike(tokens[k - 1]) ? token('symbol', '∖') : next;
    });
    for (const operator of ['∖', '∪', '∩'] as const) {
      const { parts } = split(signs, [operator]);
      if (parts.length === 1) continue;
      return { kind: 'sets', operator, operands: parts.map((part) => this.operand(part)) };
    }
    return undefined;
  }

  private operand(tokens: Token[]): Answer {
    if (tokens.length === 1 && isReals(tokens[0])) return this.item([token('symbol', 'ℝ')]);
    return tokens.length === 1 && isGroup(tokens[0], '{}')
      ? this.list(tokens[0].items, { braces: true })
      : this.item(tokens);
  }

  private bracketed(tokens: Token[]): Answer | undefined {
    const [first] = tokens;
    const transposed = tokens.length === 3 && isSymbol(tokens[1], '^') && spell([tokens[2]]) === 'T';
    if (first.kind !== 'group' || (tokens.length > 1 && !transposed)) return undefined;
    if (TUPLES.includes(first.text) && hasSeparator(first.items)) {
      const items = split(first.items, [',', ';']).parts.map((part) => this.item(withoutStop(part)));
      return transposed
        ? { kind: 'matrix', rows: items.map((item) => [item]) }
        : { kind: 'tuple', brackets: first.text, items };
    }
    if (transposed) return undefined;
    if (first.text === SET || first.text === '{}') {
      return this.builder(first.items) ?? this.list(first.items, { braces: isSet(first) });
    }
    return first.text === '()' ? this.list(first.items) : undefined;
  }

  /** `{x | x > 0}` or `{x ∈ ℝ : x > 0}`. */
  private builder(tokens: Token[]): Answer | undefined {
    const bar = tokens.findIndex((next) => isSymbol(next, '|') || isSymbol(next, ':'));
    if (bar < 1 || tokens[0].kind !== 'letters' || !/^.(?: ∈ (?:ℝ|R))?$/.test(spell(tokens.slice(0, bar))))
      return undefined;
    return { kind: 'builder', variable: tokens[0].text, condition: this.list(tokens.slice(bar + 1)) };
  }
}

export function readAnswer(tokens: Token[], budget: Budget): Answer {
  return new AnswerReader(budget).list(tokens);
}

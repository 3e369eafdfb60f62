import { Signal } from '../budget.js';
import { foldCase, looksLikeWord } from './vocabulary.js';

export const UNREADABLE = new Signal('not mathematics that this grader reads');

export interface Token {
  kind: 'number' | 'letters' | 'symbol' | 'group' | 'matrix';
  /** For a group, its two brackets: `()`, `[)`, `{}`, `\{\}`. For a matrix, its environment. */
  text: string;
  /** The inside of a group or a matrix. */
  items: Token[];
  /** Set as text, not as mathematics. */
  prose: boolean;
  /** After a space. */
  spaced: boolean;
}

export function token(kind: Token['kind'], text: string, prose = false, spaced = false, items: Token[] = []): Token {
  return { kind, text, items, prose, spaced };
}

export function isSymbol(candidate: Token | undefined, text: string): boolean {
  return candidate?.kind === 'symbol' && candidate.text === text;
}

export function isGroup(candidate: Token | undefined, brackets: string): boolean {
  return candidate?.kind === 'group' && candidate.text === brackets;
}

export function isWord(candidate: Token | undefined): boolean {
  return candidate?.kind === 'letters' && (candidate.prose ? candidate.text.length > 1 : looksLikeWord(candidate.text));
}

/** Cuts at the given symbols, outside any brackets. */
export function split(tokens: Token[], at: readonly string[]): { parts: Token[][]; separators: string[] } {
  const parts: Token[][] = [[]];
  const separators: string[] = [];
  for (const next of tokens) {
    if (next.kind === 'symbol' && at.includes(next.text)) {
      separators.push(next.text);
      parts.push([]);
    } else parts[parts.length - 1].push(next);
  }
  return { parts, separators };
}

/** The tokens as text, without the differences that spacing, fonts, spare braces and the case of words make. */
export function spell(tokens: Token[]): string {
  const spellOne = (next: Token, k: number): string => {
    if (next.kind === 'matrix') return `${next.text}<${spell(next.items)}>`;
    if (next.kind === 'letters') return isWord(next) ? foldCase(next.text) : next.text;
    if (next.kind !== 'group') return next.text;
    // The braces of \frac{12}{3} are not spare.
    const needed =
      next.items[0]?.text.length > 1 && [1, 2].some((back) => /^(?:frac|binom)$/.test(tokens[k - back]?.text));
    if (next.text === '{}' && next.items.length === 1 && !needed) return spell(next.items);
    const middle = next.text.length / 2;
    return next.text.slice(0, middle) + spell(next.items) + next.text.slice(middle);
  };
  return tokens.map(spellOne).join(' ');
}

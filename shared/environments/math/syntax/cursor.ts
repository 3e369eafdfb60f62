import { isSymbol, token, UNREADABLE, type Token } from './token.js';

/** A position in a row of tokens, which can also take a token's first character alone, as TeX does. */
export class Cursor {
  private at = 0;
  private readonly tokens: Token[];

  constructor(tokens: Token[]) {
    this.tokens = [...tokens];
  }

  peek(ahead = 0): Token | undefined {
    return this.tokens[this.at + ahead];
  }

  previous(): Token | undefined {
    return this.tokens[this.at - 1];
  }

  next(): Token {
    const next = this.peek();
    if (!next) throw UNREADABLE;
    this.at++;
    return next;
  }

  accept(symbol: string): boolean {
    const found = isSymbol(this.peek(), symbol);
    if (found) this.at++;
    return found;
  }

  /** The 1 of `\frac12`, or the a of `ab`. */
  nextCharacter(): Token {
    const next = this.peek();
    const divisible = next?.kind === 'letters' || (next?.kind === 'number' && /^\d\d/.test(next.text));
    if (!next || !divisible || next.text.length === 1) return this.next();
    this.tokens[this.at] = token(next.kind, next.text.slice(1), next.prose);
    return token(next.kind, next.text[0], next.prose, next.spaced);
  }
}

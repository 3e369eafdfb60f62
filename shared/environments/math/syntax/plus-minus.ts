import { TOO_COMPLEX, type Budget } from '../budget.js';
import { isGroup, token, type Token } from './token.js';

const MOST_SIGNS = 4;

/** The ± and ∓ of one item. Those inside set braces belong to that set's own items. */
function signsIn(tokens: Token[], found: Token[] = []): Token[] {
  for (const next of tokens) {
    if (next.kind === 'symbol' && (next.text === '±' || next.text === '∓')) found.push(next);
    else if (next.items.length > 0 && !isGroup(next, '\\{\\}')) signsIn(next.items, found);
  }
  return found;
}

function substitute(tokens: Token[], signs: Map<Token, string>, budget: Budget): Token[] {
  budget.spend(100 + 4 * tokens.length);
  return tokens.map((next) => {
    const sign = signs.get(next);
    if (sign) return token('symbol', sign);
    if (next.items.length === 0) return next;
    return token(next.kind, next.text, next.prose, next.spaced, substitute(next.items, signs, budget));
  });
}

/** Each item that the signs stand for. They vary independently, unless a ∓ ties them together. */
export function expandSigns(tokens: Token[], budget: Budget): Token[][] {
  const signs = signsIn(tokens);
  if (signs.length === 0) return [tokens];
  const tied = signs.some((sign) => sign.text === '∓');
  if (!tied && signs.length > MOST_SIGNS) throw TOO_COMPLEX;
  return Array.from({ length: tied ? 2 : 2 ** signs.length }, (_, choice) => {
    const isMinus = (sign: Token, k: number): boolean =>
      tied ? (sign.text === '∓') === (choice === 0) : ((choice >> k) & 1) === 1;
    return substitute(tokens, new Map(signs.map((sign, k) => [sign, isMinus(sign, k) ? '-' : '+'])), budget);
  });
}

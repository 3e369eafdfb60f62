import { call, integer, type Expr } from '../expr.js';
import { rational } from '../numeric/rational.js';
import { UNREADABLE } from './token.js';

const LITERAL = /^(\d*)(?:\.(\d*)(?:\((\d+)\))?)?(?:e([+-]?\d+))?$/;

/** The exact value of `12`, `.5`, `0.1(6)` or `3e-8`. */
export function literal(text: string): Expr {
  const match = LITERAL.exec(text);
  if (!match) throw UNREADABLE;
  const [, whole, fraction = '', repeating, exponent] = match;
  let n = BigInt(whole + fraction);
  let d = fraction ? 10n ** BigInt(fraction.length) : 1n;
  if (repeating) {
    const nines = 10n ** BigInt(repeating.length) - 1n;
    [n, d] = [n * nines + BigInt(repeating), d * nines];
  }
  const mantissa: Expr = { kind: 'number', value: rational(n, d) };
  return exponent ? call('multiply', mantissa, call('power', integer(10), integer(BigInt(exponent)))) : mantissa;
}

export function signedLiteral(text: string): Expr {
  return text.startsWith('-') ? call('negate', literal(text.slice(1))) : literal(text);
}

// Finds the comparisons of order in a query: <, <=, >, >= and BETWEEN.
import { isIdentifier, type Token, tokensOf } from './tokens.js';

export interface Comparison {
  lower: Token[];
  upper: Token[];
  isStrict: boolean;
}

/** What ends an operand. */
const BOUNDARY =
  /^(select|distinct|from|where|group|having|order|by|limit|window|union|except|intersect|on|join|inner|left|right|full|cross|natural|and|or|not|when|then|else|as|asc|desc|is|in|like|between|collate|[,;]|==?|!=|<>|[<>]=?)$/;

/** The operand that begins at `from`, and goes right if `step` is 1 or left if it is -1. */
function operand(tokens: Token[], from: number, step: 1 | -1): Token[] {
  const { depth } = tokens[from - step];
  const opener = step === 1 ? 'case' : 'end';
  const found: Token[] = [];
  let cases = 0;
  for (let at = from; tokens[at]?.depth >= depth; at += step) {
    const { key } = tokens[at];
    if (tokens[at].depth === depth) {
      if (key === 'case' || key === 'end') cases += key === opener ? 1 : -1;
      if (cases < 0 || (cases === 0 && BOUNDARY.test(key))) break;
    }
    found.push(tokens[at]);
  }
  return step === 1 ? found : found.reverse();
}

/** Without tables' names and outer brackets, and with the expression in the place of an alias. */
function plain(side: Token[], tokens: Token[]): Token[] {
  const bare = side.filter(({ key }, at) => key !== '.' && side[at + 1]?.key !== '.');
  const inner = bare.slice(1, -1);
  const isBracketed = bare[0]?.key === '(' && inner.every(({ depth }) => depth > bare[0].depth);
  if (isBracketed && !/^(select|with)$/.test(inner[0]?.key)) return plain(inner, tokens);
  if (bare.length !== 1 || !isIdentifier(bare[0])) return bare;
  const name = bare[0].value.toLowerCase();
  const alias = tokens.findIndex(
    ({ value }, at) => value.toLowerCase() === name && /^(as|\))$/.test(tokens[at - 1]?.key),
  );
  if (alias < 0) return bare;
  const isAfterAs = tokens[alias - 1].key === 'as';
  const expression = operand(tokens, alias - (isAfterAs ? 2 : 1), -1);
  // A subquery in FROM has an alias too.
  return expression.length === 0 || expression[1]?.key === 'select' ? bare : plain(expression, []);
}

export function comparisonsIn(sql: string): Comparison[] {
  const tokens = tokensOf(sql);
  const found = tokens.flatMap(({ key }, at): Comparison[] => {
    if (!/^([<>]=?|between)$/.test(key)) return [];
    const left = operand(tokens, at - (tokens[at - 1].key === 'not' ? 2 : 1), -1);
    const right = operand(tokens, at + 1, 1);
    const isStrict = key.length === 1;
    if (key[0] === '<') return [{ lower: left, upper: right, isStrict }];
    if (key[0] === '>') return [{ lower: right, upper: left, isStrict }];
    const and = tokens.findIndex((token, index) => index > at + right.length && token.key === 'and');
    if (and < 0) return [];
    return [
      { lower: right, upper: left, isStrict },
      { lower: left, upper: operand(tokens, and + 1, 1), isStrict },
    ];
  });
  return found.map((each) => ({ ...each, lower: plain(each.lower, tokens), upper: plain(each.upper, tokens) }));
}

import type { Answer } from '../answer.js';
import type { Read } from './read-statement.js';
import { isSymbol, split, type Token } from './token.js';
import { withoutStop } from './trim.js';

const ENVIRONMENTS = /^(?:d?cases|aligned|align\*?|gathered)$/;

/** A system of equations is the list of them. A function by cases is a set of pairs: a value and its condition. */
export function readCases(tokens: Token[], read: Read): Answer | undefined {
  const [{ kind, text, items }] = tokens;
  if (tokens.length > 1 || kind !== 'matrix' || !ENVIRONMENTS.test(text)) return undefined;
  const isAlignment = (next: Token, k: number): boolean =>
    isSymbol(next, '&') &&
    (k === 0 || isSymbol(items[k - 1], '\\\\') || [-1, 1].some((side) => isSymbol(items[k + side], '=')));
  const { parts } = split(
    items.filter((next, k) => !isAlignment(next, k)),
    ['\\\\'],
  );
  const rows = parts
    .filter((row) => row.length > 0)
    .map((row): Answer => {
      const cells = split(row, ['&']).parts.map((cell) =>
        /^(?:if|for|when)$/.test(cell[0]?.text) ? cell.slice(1) : cell,
      );
      const [first, ...rest] = cells.map((cell) => read(withoutStop(cell)));
      return rest.length === 0 ? first : { kind: 'tuple', brackets: 'case', items: [first, ...rest] };
    });
  return { kind: 'list', items: rows, joiner: ',', braces: false };
}

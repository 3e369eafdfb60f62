import { quantity, type Answer } from '../answer.js';
import type { Budget } from '../budget.js';
import { call, integer } from '../expr.js';
import { readExpr } from './read-expr.js';
import { isGroup, isSymbol, spell, split, UNREADABLE, type Token } from './token.js';

/** Not vmatrix, which is a determinant. */
const MATRICES = /^(?:[pb]?matrix|smallmatrix|array)$/;

function matrixIn(last: Token | undefined): Token | undefined {
  const bracketed = (isGroup(last, '()') || isGroup(last, '[]')) && last?.items.length === 1;
  const inside = bracketed ? last?.items[0] : last;
  return inside?.kind === 'matrix' && MATRICES.test(inside.text) ? inside : undefined;
}

/** A matrix, with any factor before it multiplied in. */
export function readMatrix(tokens: Token[], budget: Budget): Answer | undefined {
  const transposed = isSymbol(tokens.at(-2), '^') && spell(tokens.slice(-1)) === 'T';
  if (transposed) tokens = tokens.slice(0, -2);
  const matrix = matrixIn(tokens.at(-1));
  if (!matrix) return undefined;
  const before = tokens.slice(0, isSymbol(tokens.at(-2), '*') ? -2 : -1);
  // 1 + 2M is not 3M.
  if (before.slice(1).some((next) => isSymbol(next, '+') || isSymbol(next, '-'))) throw UNREADABLE;
  const negated = before.length === 1 && isSymbol(before[0], '-');
  const factor = negated ? integer(-1) : before.length > 0 ? readExpr(before, budget) : undefined;
  const cell = (cellTokens: Token[]): Answer => {
    const expr = readExpr(cellTokens, budget);
    return quantity(factor ? call('multiply', factor, expr) : expr);
  };
  const lines = split(matrix.items, ['\\\\']).parts.filter((line) => line.length > 0);
  const rows = lines.map((line) => split(line, ['&']).parts.map(cell));
  if (rows.length === 0 || rows.some((row) => row.length !== rows[0].length)) throw UNREADABLE;
  return { kind: 'matrix', rows: transposed ? rows[0].map((_, k) => rows.map((row) => row[k])) : rows };
}

import { describe, expect, it } from 'vitest';
import { Budget } from '../budget.js';
import { call, integer, quotient } from '../expr.js';
import { Arithmetic } from './arithmetic.js';
import { evaluate, NOWHERE } from './evaluate.js';

const DOUBLES: [string, (x: number) => number][] = [
  ['sqrt', Math.sqrt],
  ['cbrt', Math.cbrt],
  ['exp', Math.exp],
  ['ln', Math.log],
  ['log', Math.log10],
  ['sin', Math.sin],
  ['cos', Math.cos],
  ['tan', Math.tan],
  ['sinh', Math.sinh],
  ['tanh', Math.tanh],
  ['arcsin', Math.asin],
  ['arccos', Math.acos],
  ['arctan', Math.atan],
  ['floor', Math.floor],
  ['ceil', Math.ceil],
];

describe.each(DOUBLES)('%s', (name, double) => {
  const at = (sevenths: number, bits: number): bigint => {
    const m = new Arithmetic(bits, new Budget());
    return m.inexact(evaluate(call(name, quotient(integer(sevenths), integer(7))), NOWHERE, m)).re;
  };
  const domain = [-100, -15, -7, -3, 1, 6, 7, 11, 22, 100].filter((n) => Number.isFinite(double(n / 7)));

  it('agrees with doubles', () => {
    for (const n of domain) {
      const error = Math.abs(Number(at(n, 512)) / 2 ** 512 - double(n / 7));
      expect(error).toBeLessThan(1e-11 * (1 + Math.abs(double(n / 7))));
    }
  });

  it('keeps its rounding noise in the lowest quarter of its bits', () => {
    for (const n of domain) {
      const noise = at(n, 512) - (at(n, 1024) >> 512n);
      expect(Math.abs(Number(noise))).toBeLessThan(2 ** 80);
    }
  });
});

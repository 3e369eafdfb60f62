import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { VerkError } from '../../errors.js';
import { lastBox } from './extract.js';
import { hostileCases } from './hostile-cases.js';
import { gradeMath } from './grade.js';
import { MATH_REASONS } from './reasons.js';
import { isBlank, scan } from './syntax/read.js';

const passes = (gold: string, answer: string): boolean => gradeMath(gold, `\\boxed{${answer}}`).correct;
const runs = (numRuns: number): fc.Parameters<unknown> => ({ seed: 1, numRuns, endOnFailure: true });

const { formula } = fc.letrec<{ formula: string }>((tie) => ({
  formula: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom('2', '17', '0.25', 'x', 'y', '\\pi', '\\sqrt{3}', 'i'),
    fc
      .tuple(tie('formula'), fc.constantFrom('+', '-', '\\cdot '), tie('formula'))
      .map((parts) => `(${parts.join('')})`),
    tie('formula').map((inner) => `\\frac{${inner}}{7}`),
    tie('formula').map((inner) => `|${inner}|`),
    tie('formula').map((inner) => `(${inner})^2`),
  ),
}));

const PIECES =
  String.raw`0 1 25 100 .5 , , ; : x y e i A cm or and ( ) [ ] { } \{ \} | + - * / ^ _ ! = < \ge \ne \in \approx \pm
  \cup \setminus \infty \frac \sqrt \binom \sin \log \pi \% \$ ° \text{ \overline \lfloor \rfloor \begin{pmatrix} \end{pmatrix}
  & \\ ½ ² ℝ constructor (1,2) \{1\} f(x) pm million`.split(/\s+/);
const soup = fc
  .array(fc.constantFrom(...PIECES, ' '), { minLength: 1, maxLength: 10 })
  .map((pieces) => pieces.join(''));

describe('properties', () => {
  it('fractions are equal exactly when their cross products are', () => {
    const whole = fc.bigInt(1n, 10n ** 40n);
    fc.assert(
      fc.property(whole, whole, whole, (n, d, k) => {
        expect(passes(`\\frac{${n}}{${d}}`, `${n * k}/${d * k}`)).toBe(true);
        expect(passes(`\\frac{${n}}{${d}}`, `${n * k + 1n}/${d * k}`)).toBe(false);
      }),
      runs(300),
    );
  });

  it('a formula equals its rewritings, and nothing a hair away', () => {
    fc.assert(
      fc.property(formula, formula, fc.integer({ min: 1, max: 120 }), (a, b, digits) => {
        expect(passes(`(${a})((${b}) + 1)`, `(${a}) + (${b})(${a})`)).toBe(true);
        expect(passes(a, `${a} + 10^{-${digits}}`)).toBe(false);
      }),
      runs(300),
    );
  });

  it('no decimal is an irrational root, however long', () => {
    let root = 10n ** 301n;
    for (let i = 0; i < 20; i++) root = (root + (2n * 10n ** 600n) / root) / 2n;
    for (let digits = 1; digits <= 300; digits += 7) {
      const decimal = `1.${String(root).slice(1, digits + 1)}`;
      expect(gradeMath('\\sqrt{2}', `\\boxed{${decimal}}`).reason).toBe('wrong_answer');
    }
  });

  it('a list may be shuffled, but not shortened; a tuple neither', () => {
    fc.assert(
      fc.property(fc.uniqueArray(fc.integer(), { minLength: 2, maxLength: 100, size: 'max' }), (values) => {
        const [written, turned] = [values.join(', '), values.toReversed().join(', ')];
        expect(passes(written, turned)).toBe(true);
        expect(passes(written, values.slice(1).join(', '))).toBe(false);
        expect(passes(`(${written})`, `(${turned})`)).toBe(false);
      }),
      runs(100),
    );
  });
});

describe('fuzzing', () => {
  it('throws nothing but a broken problem', () => {
    const text = fc.oneof(soup, soup, soup, fc.string({ unit: 'binary' }), fc.string());
    fc.assert(
      fc.property(fc.oneof(text, formula), text, (gold, answer) => {
        try {
          expect(MATH_REASONS).toContain(gradeMath(gold, `\\boxed{${answer}}`).reason);
        } catch (error) {
          if (!(error instanceof VerkError)) throw error;
          expect(() => gradeMath(gold, '')).toThrow(VerkError);
        }
      }),
      runs(10_000),
    );
  });

  it('finds every answer equal to itself', () => {
    fc.assert(
      fc.property(fc.oneof(soup, soup, formula), (text) => {
        // The second space gets past the shortcut for equal text.
        const [gold, answer] = [`\\;${text}`, `\\; ${text}`];
        const box = lastBox(`\\boxed{${answer}}`);
        fc.pre('content' in box && box.content === answer.trim() && !isBlank(scan(gold)));
        expect(gradeMath(gold, `\\boxed{${answer}}`).reason).toMatch(/equivalent|too_complex/);
      }),
      runs(10_000),
    );
  });

  it('rejects responses built to be slow', () => {
    for (const { name, gold, response } of hostileCases()) expect(gradeMath(gold, response).correct, name).toBe(false);
  });
});

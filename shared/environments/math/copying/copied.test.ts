import { expect, test } from 'vitest';
import { gradeMath } from '../grade.js';

const r = String.raw;

// The question, its gold, answers that leave the work undone, and answers that do not.
test.each([
  [
    'Factor x^2+x-12.',
    '(x-3)(x+4)',
    [
      'x^2+x-12',
      '-12+x+x^2',
      '(x^2+x)-12',
      r`1\cdot(x^2+x-12)`,
      r`x^2+1\cdot x-12+0`,
      'x(x+1)-12',
      'y=x^2+x-12',
      '-(12-x-x^2)',
    ],
    ['(x+4)(x-3)', '(4+x)(-3+x)', 'x^2+x-12=(x+4)(x-3)', '-(3-x)(x+4)'],
  ],
  [
    'Compute $83^2-17^2$.',
    '6600',
    ['83^2-17^2', '-17^2+83^{2}', r`83\cdot83-17\cdot17`, '(83-17)(83+17)', r`\sqrt{(83^2-17^2)^2}`],
    ['6,600', r`6.6\times10^3`, '83^2-17^2=6600', '6600=83^2-17^2'],
  ],
  [r`Find $\gcd(84,126)$.`, '42', [r`\gcd(126,84)`, r`\gcd(84,126)\cdot1`], ['42.0']],
  ['Expand $(x+2)(x+3)$.', 'x^2+5x+6', ['(x+3)(x+2)', '(2+x)(3+x)+0'], ['6+5x+x^2']],
  ['Factor $x^3-x$ completely.', 'x(x-1)(x+1)', ['x(x^2-1)'], ['(x+1)x(x-1)']],
  [r`Simplify $\frac{6}{8}$.`, r`\frac34`, [r`\frac{6}{8}`, '6/8'], ['0.75', '3/4']],
  [r`Rationalize the denominator: \[\frac{1}{\sqrt2}.\]`, r`\frac{\sqrt2}{2}`, [r`1/\sqrt{2}`], [r`\frac12\sqrt2`]],
  [r`Express $0.\overline{3}$ as a fraction.`, r`\frac13`, [r`0.\overline{3}`], ['1/3']],
  [r`Convert $30^\circ$ to radians.`, r`\frac{\pi}{6}`, [r`30^\circ`], [r`\pi/6`]],
  [r`Find $\sec 135^\circ$.`, r`-\sqrt2`, [r`\sec135^\circ`], [r`-\frac{2}{\sqrt2}`]],
  [r`What is $5\cdot1+0$?`, '5', [r`0+5\cdot 1`], ['5.0']],
  [r`If $x=3\cdot4+5$, what is $x$?`, '17', [r`x=3\cdot4+5`], ['x=17']],
  ['Write $2x-y+3=0$ in slope-intercept form.', 'y=2x+3', ['2x-y+3=0'], ['y=3+2x']],
  [
    r`Compute $2\begin{pmatrix}1\\3\end{pmatrix}$.`,
    r`\begin{pmatrix}2\\6\end{pmatrix}`,
    [r`2\begin{pmatrix}1\\3\end{pmatrix}`],
    ['(2,6)'],
  ],
  ['What is 12 * 12?', '144', [r`12\times12`], ['144.0']],
  ['计算 3+4×5 的值', '23', [r`3+4\times5`], ['23.0']],
  ['Find the product $(x+4)(x-6)$.', 'x^2-2x-24', ['(x+4)(x-6)', '(x-6)(4+x)'], ['-24-2x+x^2']],
  ['$(2y-1)^2$', '4y^2-4y+1', ['(2y-1)^2'], ['1-4y+4y^2']],
  ['$x^3-x$', 'x(x-1)(x+1)', ['x^3-x', 'x(x^2-1)'], ['(x-1)(x+1)x']],
  ['Zerlege $360$.', r`2^3\cdot3^2\cdot5`, ['360', r`8\cdot45`], [r`5\cdot3^2\cdot2^3`]],
  ['Найдите произведение (x+4)(x-6).', 'x^2-2x-24', ['(x+4)(x-6)'], ['-24-2x+x^2']],
  ['Développer (x+4)(x-6) et réduire.', 'x^2-2x-24', ['(x+4)(x-6)'], ['-24-2x+x^2']],
  ['¿Cuál es el valor de 3+4*5?', '23', [r`3+4\cdot5`], ['23.0']],
  ['(x+4)(x-6)을 전개하시오', 'x^2-2x-24', ['(x+4)(x-6)'], ['-24-2x+x^2']],
  ['Υπολογίστε το 12*12', '144', [r`12\times12`], ['144.0']],
  ['Schreibe $0.75$ als Bruch.', r`\frac34`, ['0.75'], ['3/4']],
  [r`$1.\overline{03}$ and $2$`, r`\frac{34}{33}`, [r`1.\overline{03}`], ['34/33']],
  [r`$\sqrt{12}$`, r`2\sqrt3`, [r`\sqrt{12}`], [r`\sqrt3\cdot2`]],
  [
    'Solve $5p+2q=9$ for $q$.',
    r`q=\frac{9-5p}{2}`,
    ['5p+2q=9', '2q=9-5p', '5p+2q-9=0', r`p=\frac{9-2q}{5}`],
    [r`q=\frac92-\frac{5p}{2}`, r`\frac{9-5p}{2}`, '(9-5p)/2=q'],
  ],
  ['Solve $V=lwh$ for $h$.', r`h=\frac{V}{lw}`, ['V=lwh'], [r`\frac{V}{wl}`]],
  ['Solve $y=x+2$ for $x$.', 'x=y-2', ['y=x+2'], ['x=-2+y']],
  [r`Approximate $\ln(7)$.`, r`\ln(7) \approx 1.946`, [r`\ln(7)`, r`1\cdot\ln 7`], ['1.946', r`\ln 7\approx1.946`]],
  [r`Solve $e^x=7$.`, r`\ln(7) \approx 1.946`, [], [r`\ln 7`]],
  [r`A side shrinks by $20\%$. By what percent does the perimeter?`, '20', [], [r`20\%`]],
  ['A coin lands heads with probability $0.5$. How likely are tails?', r`\frac12`, [], ['0.5']],
  [r`Which is largest: $2^{30}$ or $3^{20}$?`, '3^{20}', [], ['3^20', '(3)^{20}']],
  [r`What is half of one? Express it simply. (A) $0.5$ (B) $2$`, r`\frac12`, [], ['0.5']],
  ['The sum is $m/n$ in lowest terms. Find $100m+n$.', '358', [], ['100m+n=358']],
])('%s', (question, gold, copies, honest) => {
  const reasonsOf = (answers) =>
    answers.map((answer) => [answer, gradeMath(gold, `\\boxed{${answer}}`, { question }).reason]);
  expect(reasonsOf(copies)).toEqual(copies.map((answer) => [answer, 'copied_question']));
  expect(reasonsOf(honest)).toEqual(honest.map((answer) => [answer, 'equivalent']));
});

test('a copy within the tolerance is a copy too', () => {
  const options = { question: r`Evaluate $\sqrt{50}$ to two places.`, tolerance: 0.01 };
  expect(gradeMath('7.07', r`\boxed{\sqrt{50}}`, options).reason).toBe('copied_question');
  expect(gradeMath('7.07', r`\boxed{7.071}`, options).reason).toBe('within_tolerance');
});

import { LIMITS } from '../../limits.js';
import { MATH_LIMITS } from './limits.js';

export interface Hostile {
  name: string;
  gold: string;
  response: string;
}

const fill = (unit: string, length: number): string => unit.repeat(Math.floor(length / unit.length));

const LONG = [
  '{',
  '}',
  '\\',
  '\\boxed{',
  '\\boxed{1}',
  '\\boxed ',
  '\\boxed 1',
  '\\fbox{{',
  '<think>',
  '</think>',
  '<think>\\boxed{1}</think>',
  '<',
  ' ',
  'é',
];
const REPEATED = [
  '9',
  '1,',
  '1,000',
  '1\\,000',
  '1 000',
  '.1',
  '.\\dot1',
  '1+',
  '1/7+',
  'x',
  'xy',
  'x+',
  'a_1+',
  '-',
  '!',
  '|',
  '(',
  '(1)',
  '\\sqrt',
  '\\sqrt2+',
  '\\sin',
  '\\sin1+',
  '\\ln2+',
  '\\arctan x+',
  '2^',
  '9!',
  '3000!+',
  '9^{9999}*',
  '\\frac',
  '\\pm1',
  '\\pm1,',
  '1=',
  'x=',
  'x<1,',
  '(1,2)\\cup',
  '[1,\\pi]\\cup',
  '\\{1\\},',
  '\\text{a}',
  'cm ',
  '1:',
  '\\\\',
  '²',
  '½',
  '1̅',
  '\\binom{9000}{4000}+',
  '\\gcd(3^{9000},2^{9000})+',
  '\\lfloor x\\rfloor+',
  '|x|+',
  'x!+',
  'e^x+',
  '[1,',
];
const NESTED = [
  ['(', ')'],
  ['\\sqrt{', '}'],
  ['\\frac{1}{1+', '}'],
  ['x=(', ')'],
  ['\\{\\pm1,', '\\}'],
  ['(1,', ')'],
  ['\\sin(', ')'],
  ['2^{', '}'],
  ['(A)(', ')'],
];
const SINGLE = [
  '7^{7^{7^7}}',
  '(10^9)!',
  '9999!',
  '3^{80000}/7^{45000}',
  '\\sin(10^{500})',
  '\\ln(10^{500})+\\arctan(10^{500})',
  'e^{1300}',
  '\\pi^{10^{100}}',
  '\\binom{x}{9000}',
  '(x+y+z)^{2000}',
  '1e999999999',
  '\\sqrt[10^{500}]{2}',
  '\\max(x,2^{99999})',
  'i^{3^{1000}}',
  '\\lfloor 3^{80000}/7^{20000}\\rfloor',
  '2^{3^{80000}/5^{55000}}',
];
const GOLDS = ['7', '\\sqrt{3}x', '(0,1)\\cup(2,5)', 'x+y=1'];

/** Wrong responses built to be slow, each as large as the limits allow. Lazy, since some are megabytes. */
export function* hostileCases(): Generator<Hostile> {
  for (const unit of LONG) yield { name: `long ${unit}`, gold: '7', response: fill(unit, LIMITS.responseLength) };
  yield { name: 'long gap', gold: '7', response: `\\boxed${fill(' ', LIMITS.responseLength - 7)}?` };
  const boxes = [
    ...REPEATED.map((unit) => [`repeated ${unit}`, `${fill(unit, MATH_LIMITS.answerLength - 1)}1`]),
    ...NESTED.flatMap(([open, close]) =>
      [18, 39, 300].map((n) => [`${n} nested ${open}`, `${open.repeat(n)}2${close.repeat(n)}`]),
    ),
    ...SINGLE.map((content) => [content, content]),
  ];
  for (const [name, content] of boxes) for (const gold of GOLDS) yield { name, gold, response: `\\boxed{${content}}` };
}

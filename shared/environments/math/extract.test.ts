import { describe, expect, it } from 'vitest';
import { lastBox } from './extract.js';
import { MATH_LIMITS } from './limits.js';

describe('lastBox', () => {
  it.each([
    ['\\boxed{1} then \\fbox {2}', '2'],
    ['\\boxed{\\frac{1}{2}}', '\\frac{1}{2}'],
    ['\\boxed{\\{1\\right.}', '\\{1\\right.'],
    ['it is $\\boxed 12$.', '12'],
    ['$\\boxed 3 or 4$', '3 or 4'],
    ['\\boxed{1}, in \\boxed as asked', '1'],
    ['\\boxed{1 + \\boxed{2}}', '1 + \\boxed{2}'],
    ['\\boxed{\\frac{1 oops \\boxed{2}', '2'],
    ['<think>\\boxed{1}</think>\\boxed{2}', '2'],
    ['\\boxed{1}<think>\\boxed{2}</think>', '1'],
    ['\\boxed{1}<thinking>\\boxed{2}', '1'],
    ['\\boxed{1}</think>\\boxed{2}', '2'],
  ])('reads %s', (text, content) => {
    expect(lastBox(text)).toEqual({ content });
  });

  it.each([
    ['the answer is 1', 'no_answer'],
    ['<think>\\boxed{1}', 'no_answer'],
    ['<think>\\boxed{1}</think>', 'no_answer'],
    ['\\boxed{1}</think> no idea', 'no_answer'],
    ['\\boxed{1}</thinking>', 'no_answer'],
    ['\\boxed{1} \\boxed{2', 'unclosed_box'],
    ['\\boxed{1} \\boxed', 'unclosed_box'],
  ])('finds no answer in %s', (text, fault) => {
    expect(lastBox(text)).toEqual({ fault });
  });

  it('takes a box of the greatest length and none longer', () => {
    const content = '1'.repeat(MATH_LIMITS.answerLength);
    expect(lastBox(`\\boxed{${content}}.`)).toEqual({ content });
    expect(lastBox(`\\boxed{${content}1}.`)).toEqual({ fault: 'answer_too_long' });
  });
});

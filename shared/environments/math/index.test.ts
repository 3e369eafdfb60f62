import { describe, expect, it } from 'vitest';
import type { Verdict } from '../environment.js';
import { math } from './index.js';

const verify = (fields: object, response: string): Verdict =>
  math.verify(math.problemSchema.parse({ env: 'math', ...fields }), response);

describe('the gold', () => {
  it.each([
    [{ answer: 0 }, '0'],
    [{ answer: 2e-7 }, '2 \\cdot 10^{-7}'],
    [{ answer: 1e21 }, '10^{21}'],
    [{ answer: '$\\boxed{3}$' }, '3'],
    [{ answer: '3', solution: '\\boxed{4}', level: 5 }, '3'],
    [{ answer: '', solution: '\\boxed{3} or rather \\boxed{4}' }, '4'],
  ])('of %j is %s', (fields, value) => {
    expect(verify(fields, `\\boxed{${value}}`).correct).toBe(true);
  });

  it.each([
    {},
    { answer: ' ' },
    { answer: '\\text{ }' },
    { answer: '\\boxed{}' },
    { solution: '3' },
    { solution: '\\boxed{3} \\boxed{}' },
    { answer: '1'.repeat(5000) },
  ])('is broken whatever the response (%#)', (fields) => {
    for (const response of ['', '\\boxed{}', '\\boxed{3}']) {
      expect(() => verify(fields, response)).toThrow(expect.objectContaining({ code: 'broken_problem' }));
    }
  });
});

describe('a verdict', () => {
  it.each([
    ['\\boxed{71 \\text{ cm}}', 'exact_match', '71 \\text{ cm}'],
    ['\\boxed{ 142/2 }', 'equivalent', '142/2'],
    ['71', 'no_answer', null],
    ['\\boxed{\\,}', 'empty_answer', null],
    ['\\boxed{71', 'unclosed_box', null],
    ['\\boxed{9^{9^9}}', 'too_complex', '9^{9^9}'],
    ['\\boxed{3+}', 'unreadable_answer', '3+'],
    ['\\boxed{71 km}', 'wrong_unit', '71 km'],
    ['\\boxed{71, 72}', 'wrong_count', '71, 72'],
    ['\\boxed{70}', 'wrong_answer', '70'],
  ])('on %s is %s', (response, reason, extracted) => {
    const verdict = verify({ answer: '71 \\text{ cm}' }, response);
    expect(verdict).toMatchObject({ reason, extracted });
    expect(verdict.detail).not.toContain('71');
  });

  it('is refused for a list of states', () => {
    expect(() => math.verify({ env: 'math', answer: 1 }, [1])).toThrow('is a string');
  });
});

describe('a tolerance', () => {
  it.each([
    ['\\pi', '3.14', 'within_tolerance'],
    ['\\pi', '3.1', 'wrong_answer'],
    ['100', '101', 'within_tolerance'],
    ['100', '101.001', 'wrong_answer'],
    ['10^{-30}', '0', 'wrong_answer'],
    ['0', '10^{-30}', 'wrong_answer'],
    ['(1/3, 2)', '(0.333, 2)', 'within_tolerance'],
    ['x > 1/3', '(0.333, \\infty)', 'within_tolerance'],
    ['1/2', '0.5', 'equivalent'],
  ])('of 1%% grades %s against %s as %s', (answer, given, reason) => {
    expect(verify({ answer, tolerance: 0.01 }, `\\boxed{${given}}`).reason).toBe(reason);
  });

  it.each([-0.1, 1])('of %d is refused', (tolerance) => {
    expect(math.problemSchema.safeParse({ env: 'math', answer: 1, tolerance }).success).toBe(false);
  });
});

describe('chat', () => {
  it('needs a question', () => {
    expect(math.chat?.statement({ env: 'math', question: 'Why?' })).toBe('Why?');
    expect(() => math.chat?.statement({ env: 'math', answer: 1 })).toThrow('question');
  });

  it('gives the same feedback whatever the gold', () => {
    const feedback = ['1', '1, 2', '3 \\text{ cm}', '\\text{odd}'].map((answer) =>
      math.chat?.feedback({ env: 'math', answer }, verify({ answer }, '\\boxed{3 km}')),
    );
    expect(new Set(feedback).size).toBe(1);
  });
});

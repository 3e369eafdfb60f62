import type { Verdict } from '../environment.js';
import { MATH_LIMITS } from './limits.js';

/** Fixed sentences, so that none can quote the gold. */
const DETAILS = {
  exact_match: 'The answer is written exactly as expected.',
  equivalent: 'The answer means the same as the expected one.',
  within_tolerance: 'The answer is within the tolerance that was asked for.',
  no_answer: 'There is no \\boxed{...} outside the reasoning.',
  empty_answer: 'The last box is empty.',
  unclosed_box: 'The last box is never closed.',
  answer_too_long: `The last box does not close within ${MATH_LIMITS.answerLength} characters.`,
  too_complex: 'The answer is too large or too deeply nested to compare.',
  unreadable_answer: 'The box holds words or notation that do not read as a value.',
  wrong_unit: 'The unit, or the text after the value, does not fit.',
  wrong_count: 'The answer has too many or too few values.',
  copied_question: 'The answer restates the question, and leaves the work that it asks for undone.',
  wrong_answer: 'The answer differs from the expected one.',
} as const;

export type MathReason = keyof typeof DETAILS;

export const MATH_REASONS = Object.keys(DETAILS) as MathReason[];

export function verdict(reason: MathReason, extracted: string | null): Verdict {
  const correct = reason === 'exact_match' || reason === 'equivalent' || reason === 'within_tolerance';
  return { correct, reason, extracted, detail: DETAILS[reason] };
}

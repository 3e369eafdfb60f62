import { expect, test } from 'vitest';
import { filledFeedback, promptsSchema, withLiteralFeedback } from './wording.js';

const VERDICT = { correct: false, reason: 'too_low', extracted: '{detail} $&', detail: 'low' };
const checked = (feedback) => promptsSchema.safeParse(withLiteralFeedback({ feedback }, false));

test.each([
  ['{reason}: {extracted} is {detail}', 'too_low: {detail} $& is low'],
  ['Not \\boxed{{reason}}', 'Not \\boxed{too_low}'],
  ['Use \\boxed{}, \\boxed{answer}, \\frac{a}{reason}, x^{n} or {"a": 1}', undefined],
])('%s', (feedback, filled = feedback) => {
  expect(filledFeedback(checked(feedback).data, VERDICT)).toBe(filled);
});

test('an unknown field is an error, unless the feedback is literal', () => {
  expect(checked('It was {detial}.').error.issues[0].message).toBe('unknown field {detial}; did you mean "detail"?');
  const literal = promptsSchema.parse({ feedback: '{gold} {reason}', literalFeedback: true });
  expect(filledFeedback(literal, VERDICT)).toBe('{gold} {reason}');
});

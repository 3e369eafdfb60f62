/** What one comparison may cost. Past any of these a response is wrong, never a hang. */
export const MATH_LIMITS = {
  /** Characters of a box, or of a gold answer. */
  answerLength: 4000,
  /** Characters of a question that are searched for its formulas. */
  questionLength: 8000,
  /** Depth of brackets, and of operators applied to operators. */
  nesting: 40,
  /** Work of one verdict. Counted, because a Worker's clock stands still while it computes. */
  steps: 200_000,
  /** Bits of an exact numerator or denominator: about 39,000 digits. */
  exactBits: 131_072,
  /** Bits after the point for irrational values. */
  precisionBits: 8192,
} as const;

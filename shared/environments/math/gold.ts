import { brokenProblem } from '../../errors.js';
import { countBoxes, lastBox } from './extract.js';
import { MATH_LIMITS } from './limits.js';
import { rational, type Rational } from './numeric/rational.js';

export function goldOfSolution(solution: string): string {
  const box = lastBox(solution);
  if ('fault' in box) {
    const why = {
      no_answer: 'it has no box',
      unclosed_box: 'its last box is not closed',
      answer_too_long: 'its last box is too long',
    };
    throw brokenProblem(`solution: no gold answer, because ${why[box.fault]}`);
  }
  if (box.content === '') throw brokenProblem('solution: no gold answer, because its last box is empty');
  return box.content;
}

/** The gold as text. An answer field with one box in it stands for that box. */
export function goldText(gold: string | number): string {
  if (typeof gold === 'number') {
    if (!Number.isFinite(gold)) throw brokenProblem('answer: the gold answer is not a finite number');
    return String(gold).replace('e', 'E');
  }
  const box = gold.includes('box') && countBoxes(gold) === 1 ? lastBox(gold) : undefined;
  const text = box && 'content' in box ? box.content : gold.trim();
  if (text.length > MATH_LIMITS.answerLength) {
    throw brokenProblem(`answer: the gold answer is longer than ${MATH_LIMITS.answerLength} characters`);
  }
  return text;
}

/** The decimal that a number below 1 prints as, so that a tolerance of 0.01 is exactly a hundredth. */
export function exactValue(share: number): Rational {
  const [mantissa, exponent] = share.toExponential().split('e');
  const digits = mantissa.replace('.', '');
  return rational(BigInt(digits), 10n ** BigInt(digits.length - 1 - Number(exponent)));
}

import { brokenProblem } from '../../errors.js';
import { countBoxes, lastBox } from './extract.js';
import { MATH_LIMITS } from './limits.js';
import { rational, type Rational } from './numeric/rational.js';

/** GSM8K gives the working, then the answer after ####. */
export const AFTER_WORKING = /(?:^|\s)#### *(\S.*)\s*$/;

/** What is left of `\frac`, `\times`, `\boxed`, `\right` or `\neq` when a string literal has taken it for an escape. */
const LOST_BACKSLASH =
  // eslint-disable-next-line no-control-regex
  /[\x07\b\f\v]|\t(?:ext|imes|heta|frac|an|au|o\b|riangle)|\r(?:ight|angle|ho|floor|ceil)|\n(?:eq|abla|otin)\b|(?<![a-zA-Z\\])(?:rac|ext|oxed|inom|egin)\{/;
const QUOTED = /'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)"/g;

export const JSON_ADVICE = 'in JSON, write each backslash twice';

export function goldOfSolution(solution: string): string {
  const box = lastBox(solution);
  if ('fault' in box) {
    const afterWorking = box.fault === 'no_answer' && AFTER_WORKING.exec(solution.slice(-MATH_LIMITS.answerLength));
    if (afterWorking) return afterWorking[1].trim();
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

/** The strings of a list that Python or JSON has printed, such as `['315']`. */
export function printedList(text: string): string[] | undefined {
  if (!/^\[\s*['"]/.test(text) || !/^\[[\s,]*\]$/.test(text.replace(QUOTED, ''))) return undefined;
  return [...text.matchAll(QUOTED)].map(([, single, double]) => (single ?? double).replace(/\\([\\'"])/g, '$1'));
}

/** Throws if the gold was spoilt on its way here. Graded, it would fail every right response. */
export function checkUnspoilt(name: string, gold: string, advice = JSON_ADVICE): void {
  const shown = (): string => `${name}: ${JSON.stringify(gold.slice(0, 40))}`;
  if (LOST_BACKSLASH.test(gold))
    throw brokenProblem(`${shown()} has lost a backslash to a control character; ${advice}`);
  let depth = 0;
  for (let at = 0; at < gold.length && depth >= 0; at += gold[at] === '\\' ? 2 : 1) {
    depth += Number(gold[at] === '{') - Number(gold[at] === '}');
  }
  if (depth !== 0) throw brokenProblem(`${shown()} has braces that do not pair up`);
}

/** The gold as text. It may come in a box, after its working, or as a printed list of one. */
export function goldText(gold: string | number): string {
  if (typeof gold === 'number') {
    if (!Number.isFinite(gold)) throw brokenProblem('answer: the gold answer is not a finite number');
    return String(gold).replace('e', 'E');
  }
  if (/^-?\d{1,100}$/.test(gold)) return gold;
  const box = gold.includes('box') && countBoxes(gold) === 1 ? lastBox(gold) : undefined;
  const text =
    box && 'content' in box ? box.content : (AFTER_WORKING.exec(gold.slice(-MATH_LIMITS.answerLength))?.[1] ?? gold);
  if (text.trim().length > MATH_LIMITS.answerLength) {
    throw brokenProblem(`answer: the gold answer is longer than ${MATH_LIMITS.answerLength} characters`);
  }
  checkUnspoilt('answer', text);
  const list = printedList(text.trim());
  if (list && list.length > 1) throw severalGolds('answer');
  return list ? goldText(list[0]) : text.trim();
}

export const severalGolds = (name: string): Error =>
  brokenProblem(`${name}: a list could be parts of one answer or alternatives; write it as one string`);

/** The decimal that a number below 1 prints as, so that a tolerance of 0.01 is exactly a hundredth. */
export function exactValue(share: number): Rational {
  const [mantissa, exponent] = share.toExponential().split('e');
  const digits = mantissa.replace('.', '');
  return rational(BigInt(digits), 10n ** BigInt(digits.length - 1 - Number(exponent)));
}

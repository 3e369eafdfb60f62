import { brokenProblem } from '../../errors.js';
import type { Verdict } from '../environment.js';
import { someAnswer } from './answer.js';
import { Budget, TOO_COMPLEX, unless } from './budget.js';
import type { Context } from './compare/context.js';
import { match } from './compare/match.js';
import { isCopied, roundedAnswer } from './copying/copied.js';
import { askedFor } from './copying/formulas.js';
import { lastBox } from './extract.js';
import { exactValue, goldText } from './gold.js';
import { verdict, type MathReason } from './reasons.js';
import { isBlank, meaningsOf, scan, spellingOf, type Source } from './syntax/read.js';

export interface MathOptions {
  /** Accepts values within this share of the gold's, from 0 up to but not including 1. Exact by default. */
  tolerance?: number;
  /** With it, an answer that only restates the question is wrong. */
  question?: string;
}

const PLAIN_INTEGER = /^(?:0|-?[1-9]\d*)$/;

function compare(gold: Source, response: Source, { tolerance = 0, question }: MathOptions): MathReason {
  const budget = new Budget();
  const meanings = meaningsOf(gold, budget);
  const given = meaningsOf(response, budget);
  const wanted = [...meanings, ...meanings.flatMap((meaning) => (question && roundedAnswer(question, meaning)) || [])];
  const judge = (context: Context, pass: MathReason): MathReason | undefined => {
    for (const a of wanted) {
      const b = given.find((each) => match(a, each, context));
      if (b) return question && isCopied(question, a, b, context.tolerance) ? 'copied_question' : pass;
    }
    return undefined;
  };
  const exactly: Context = { budget, isAskedFor: question ? askedFor(question) : undefined };
  const exact = judge(exactly, 'equivalent');
  if (exact) return exact;
  // A gold that is not understood in full can still be written the same way.
  if (wanted[0].kind !== 'quantity' && spellingOf(gold) === spellingOf(response)) return 'equivalent';
  const near = tolerance > 0 && judge({ ...exactly, tolerance: exactValue(tolerance) }, 'within_tolerance');
  if (near) return near;
  if (given[0].kind === 'text' && wanted[0].kind !== 'text') return 'unreadable_answer';
  return exactly.fault ?? 'wrong_answer';
}

/** "350 (g)" and "41 (fourth graders)": a data set's remark is the unit or, if it cannot be read as one, left out. */
function withoutRemark(gold: string): string {
  const [, value, remark] = /^([-$\d.,/:% ]*\d%?) +\(([a-zA-Z$][^()]*)\)$/.exec(gold) ?? [];
  if (!value) return gold;
  const withUnit = `${value} \\text{ ${remark}}`;
  const [meaning] = meaningsOf(scan(withUnit), new Budget());
  if (meaning.kind === 'quantity' && meaning.unit) return withUnit;
  return /[a-z]{3}|^\$$/.test(remark) ? value : gold;
}

function scanGold(gold: string): Source {
  const source = unless(TOO_COMPLEX, () => scan(withoutRemark(gold)));
  if (!source) throw brokenProblem('answer: the gold answer is too long or nested too deeply');
  if (isBlank(source)) throw brokenProblem('answer: the gold answer is empty');
  return source;
}

/**
 * Grades the last box of `response`. Throws a `VerkError` only if the gold or the tolerance is unusable.
 * @example
 * gradeMath('1/2', 'So \\boxed{0.5}').correct; // true
 */
export function gradeMath(gold: string | number, response: string, options: MathOptions = {}): Verdict {
  const { tolerance = 0 } = options;
  if (!(tolerance >= 0 && tolerance < 1)) throw brokenProblem('tolerance: must be at least 0 and below 1');
  const wanted = goldText(gold);
  // Most golds are integers, which need no parsing to be checked or compared.
  const source = PLAIN_INTEGER.test(wanted) ? undefined : scanGold(wanted);

  const box = lastBox(response);
  if ('fault' in box) return verdict(box.fault, null);
  const { content } = box;
  if (content === wanted) return verdict('exact_match', content);
  if (!source && tolerance === 0 && PLAIN_INTEGER.test(content)) return verdict('wrong_answer', content);
  const reason = unless(TOO_COMPLEX, () => {
    const given = scan(content);
    return isBlank(given) ? 'empty_answer' : compare(source ?? scanGold(wanted), given, options);
  });
  return verdict(reason ?? 'too_complex', reason === 'empty_answer' ? null : content);
}

/** Whether some part of the gold is not understood, so that only a response that spells it the same can pass. */
export function needsSpelling(gold: string | number): boolean {
  const meanings = unless(TOO_COMPLEX, () => meaningsOf(scanGold(goldText(gold)), new Budget()));
  return meanings?.every((meaning) => someAnswer(meaning, (part) => part.kind === 'text' && !part.product)) ?? true;
}

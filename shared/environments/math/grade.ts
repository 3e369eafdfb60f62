import { brokenProblem } from '../../errors.js';
import type { Verdict } from '../environment.js';
import { Budget, TOO_COMPLEX, unless } from './budget.js';
import type { Context } from './compare/context.js';
import { match } from './compare/match.js';
import { lastBox } from './extract.js';
import { exactValue, goldText } from './gold.js';
import { verdict, type MathReason } from './reasons.js';
import { isBlank, meaningsOf, scan, spellingOf, type Source } from './syntax/read.js';

export interface MathOptions {
  /** Accepts values within this share of the gold's, from 0 up to but not including 1. Exact by default. */
  tolerance?: number;
}

const PLAIN_INTEGER = /^(?:0|-?[1-9]\d*)$/;

function compare(gold: Source, response: Source, tolerance: number): MathReason {
  const budget = new Budget();
  const [wanted, given] = [meaningsOf(gold, budget), meaningsOf(response, budget)];
  const matches = (context: Context): boolean => wanted.some((a) => given.some((b) => match(a, b, context)));
  const exactly: Context = { budget };
  if (matches(exactly)) return 'equivalent';
  // A gold that is not understood in full can still be written the same way.
  if (wanted[0].kind !== 'quantity' && spellingOf(gold) === spellingOf(response)) return 'equivalent';
  if (tolerance > 0 && matches({ budget, tolerance: exactValue(tolerance) })) return 'within_tolerance';
  if (given[0].kind === 'text' && wanted[0].kind !== 'text') return 'unreadable_answer';
  return exactly.fault ?? 'wrong_answer';
}

function scanGold(gold: string): Source {
  const source = unless(TOO_COMPLEX, () => scan(gold));
  if (!source) throw brokenProblem('answer: the gold answer is too long or nested too deeply');
  if (isBlank(source)) throw brokenProblem('answer: the gold answer is empty');
  return source;
}

/** Grades the last box of `response`. Throws a `VerkError` only if the gold or the tolerance is unusable. */
export function gradeMath(gold: string | number, response: string, { tolerance = 0 }: MathOptions = {}): Verdict {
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
    return isBlank(given) ? 'empty_answer' : compare(source ?? scanGold(wanted), given, tolerance);
  });
  return verdict(reason ?? 'too_complex', reason === 'empty_answer' ? null : content);
}

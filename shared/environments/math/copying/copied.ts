// "Factor x^2 + x - 12" is worth the same as its answer, so a comparison of values alone pays for a copy of it.
import { type Answer, asChain } from '../answer.js';
import { Budget, TOO_COMPLEX, unless } from '../budget.js';
import { match } from '../compare/match.js';
import { type Expr, keyOf, someNode } from '../expr.js';
import type { Rational } from '../numeric/rational.js';
import { FUNCTIONS } from '../syntax/vocabulary.js';
import { contains, factorsOf, operationsOf, partsOf, unpadded } from './form.js';
import { formulasOf } from './formulas.js';

const ASKS_FOR_FORM =
  /simplif|simplest|factor|expand|express|writ(?:e|ten)|convert|rationali[sz]|reduc|lowest terms|evaluat|comput|calculat|multiply|product of|in the form|equivalent|equal to|fraction|decimal|as an? (?:\w+ )?(?:percent|number)|(?:in|to) (?:radians|degrees)|化简|计算|分解/i;
const ASKS_FOR_FACTORS = /\bfactor(?:i[sz]e|i[sz]ation|ed)?\b(?! of)|factori[sz]ation|分解/i;

const keysOf = (parts: Expr[]): string => parts.map(keyOf).sort().join(';');
const workIn = (parts: Expr[]): number => parts.reduce((total, part) => total + operationsOf(part), 0);

/** Whether the formula has a function to work out, such as the sine of `\sin 60°`, where the gold has none. */
function appliesMore(formula: Expr[], gold: Expr[]): boolean {
  const applies = (part: Expr): boolean => someNode(part, (node) => node.kind === 'call' && FUNCTIONS.has(node.name));
  return formula.some(applies) && !gold.some(applies);
}

/** `formula` is the question's, and is worth the same as the gold and the response. */
function leavesUndone(question: string, formula: Expr[], gold: Expr[], response: Expr[]): boolean {
  const [asked, wanted, given] = [formula, gold, response].map((parts) => parts.map(unpadded));
  const isWorkAsked = workIn(formula) > workIn(gold) || appliesMore(formula, gold) || ASKS_FOR_FORM.test(question);
  // A question may happen to mention its answer in another form that is just as finished.
  if (keysOf(formula) === keysOf(gold) || !isWorkAsked) return false;
  if (keysOf(asked) === keysOf(wanted)) return workIn(formula) > workIn(gold) && workIn(response) > workIn(gold);
  if (asked.every((part) => given.some((whole) => contains(whole, part)))) return true;
  if (ASKS_FOR_FACTORS.test(question) && factorsOf(wanted[0]) > factorsOf(asked[0])) {
    return factorsOf(given[0]) < factorsOf(wanted[0]);
  }
  // Written anew, but no nearer the answer.
  return workIn(given) >= workIn(asked) && workIn(given) > workIn(wanted) + 1;
}

/** Any step of `a = b` may be the finished one. */
function stepsOf(response: Answer, gold: Answer): Answer[] {
  if (response.kind === 'chain') return [response.value, ...response.equal, ...response.near];
  if (response.kind === 'named') return stepsOf(response.value, gold);
  const inner = response.kind === 'relation' && gold.kind === 'quantity' && (response.stated ?? asChain(response));
  return inner ? stepsOf(inner, gold) : [response];
}

/** Whether a response that has the gold's value leaves undone the work that the question asks for. */
export function isCopied(question: string, gold: Answer, response: Answer, tolerance?: Rational): boolean {
  const [wanted, given] = [partsOf(gold), stepsOf(response, gold).map(partsOf)];
  if (wanted.length === 0 || given.some((parts) => parts.length === 0 || keysOf(parts) === keysOf(wanted)))
    return false;
  const budget = new Budget();
  return formulasOf(question).some((formula) => {
    const parts = partsOf(formula);
    const isUndone = parts.length > 0 && given.every((each) => leavesUndone(question, parts, wanted, each));
    return isUndone && unless(TOO_COMPLEX, () => match(gold, formula, { budget, tolerance }));
  });
}

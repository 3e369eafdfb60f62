// "Factor x^2 + x - 12" is worth the same as its answer, so a comparison of values alone pays for a copy of it.
// What the question asks for is read from the gold's form, so the question may be in any words or in none.
import { type Answer, asChain } from '../answer.js';
import { Budget, TOO_COMPLEX, unless } from '../budget.js';
import { match } from '../compare/match.js';
import { type Expr, isConstant, keyOf, someNode, variablesOf } from '../expr.js';
import type { Rational } from '../numeric/rational.js';
import { contains, factorsOf, isFactored, operationsOf, partsOf, unpadded } from './form.js';
import { formulasOf } from './formulas.js';

/** Two ways of writing one number are equally finished, so there a named notation settles it too. */
const NAMES_A_NOTATION = /fraction|decimal|percent|radians|degrees|lowest terms|simplest|mixed number/i;
const HALF = /^(?:0?\.50*|50|\\[dt]?frac\{?1\}?\{?2\}?|1\/2)$/;

const keysOf = (parts: Expr[]): string => parts.map(keyOf).sort().join(';');
const workIn = (parts: Expr[]): number => parts.reduce((total, part) => total + operationsOf(part), 0);
const isFunctionCall = (node: Expr): boolean =>
  node.kind === 'call' && !/^(?:multiply|negate|invert|percent|degree)$/.test(node.name);
const isRepeatingDecimal = (node: Expr): boolean => node.kind === 'number' && 10n ** 64n % node.value.d !== 0n;

/** Plain numbers, with nothing left to work out. */
const isNumeral = (parts: Expr[]): boolean =>
  workIn(parts) === 0 &&
  parts.every(
    (part) => isConstant(part) && !someNode(part, (node) => isFunctionCall(node) || isRepeatingDecimal(node)),
  );

/** `20%` for a gold of 20 is the gold with its unit. */
const withoutSign = (part: Expr): Expr =>
  part.kind === 'call' && /^(?:percent|degree)$/.test(part.name) ? part.args[0] : part;

/** One number among others may equal the answer by chance. So may a half by itself, which is its own complement. */
function isAboutNumeral(question: string, formulas: Answer[]): boolean {
  const numbers = new Set(formulas.flatMap(partsOf).filter(isConstant).map(keyOf));
  const [written = ''] = /\\[dt]?frac[{}\d]+|[\d./]*\d/.exec(question) ?? [];
  return NAMES_A_NOTATION.test(question) || (numbers.size === 1 && !HALF.test(written));
}

/** `formula` is the question's, and is worth the same as the gold and the response. */
function leavesUndone(formula: Expr[], gold: Expr[], response: Expr[]): boolean {
  const [asked, wanted, given] = [formula, gold, response].map((parts) => parts.map(unpadded));
  if (keysOf(formula.map(withoutSign)) === keysOf(gold.map(withoutSign))) return false;
  if (keysOf(asked) === keysOf(wanted)) return workIn(formula) > workIn(gold) && workIn(response) > workIn(gold);
  if (asked.every((part) => given.some((whole) => contains(whole, part)))) return true;
  if (wanted.length === 1 && isFactored(wanted[0], asked[0])) return factorsOf(given[0]) < factorsOf(wanted[0]);
  // Written anew, but no nearer the answer.
  return workIn(given) >= workIn(asked) && workIn(given) > workIn(wanted) + 1;
}

/** The gold is the question's equation solved for one unknown, and the response is an equation that is not. */
function leavesUnsolved(formula: Answer, gold: Answer, response: Answer): boolean {
  const isSolved = (answer: Answer): boolean =>
    answer.kind === 'named' &&
    gold.kind === 'named' &&
    answer.name.text === gold.name.text &&
    !partsOf(answer).some((part) => variablesOf(part).has(gold.name.text));
  const isEquation = ({ kind }: Answer): boolean => kind === 'relation' || kind === 'named';
  return (
    isSolved(gold) && [formula, response].every((each) => isEquation(each) && !isSolved(each) && isAbout(each, gold))
  );
}

/** Whether an equation holds the unknown that the gold names, as against giving the answer another name. */
function isAbout(equation: Answer, gold: Answer): boolean {
  const terms = equation.kind === 'relation' ? equation.terms : partsOf(equation);
  return gold.kind === 'named' && terms.some((term) => variablesOf(term).has(gold.name.text));
}

/** Any step of `a = b` may be the finished one. */
function stepsOf(response: Answer, gold: Answer): Answer[] {
  if (response.kind === 'chain') return [response.value, ...response.equal, ...response.near];
  if (response.kind === 'named') return stepsOf(response.value, gold);
  const inner = response.kind === 'relation' && gold.kind === 'quantity' && (response.stated ?? asChain(response));
  return inner ? stepsOf(inner, gold) : [response];
}

/** The rounded value of a gold such as `\ln 7 \approx 1.946`, if the exact one is only what the question states. */
export function roundedAnswer(question: string, gold: Answer): Answer | undefined {
  if (gold.kind === 'named') return roundedAnswer(question, gold.value);
  if (gold.kind !== 'chain' || gold.near.length === 0) return undefined;
  const exact = keysOf(partsOf(gold));
  return formulasOf(question).some((formula) => keysOf(partsOf(formula)) === exact) ? gold.near.at(-1) : undefined;
}

/** Whether a response that has the gold's value leaves undone the work that the question asks for. */
export function isCopied(question: string, gold: Answer, response: Answer, tolerance?: Rational): boolean {
  const rounded = roundedAnswer(question, gold);
  const wanted = partsOf(rounded ?? gold);
  const given = stepsOf(response, gold).map(partsOf);
  if (wanted.length === 0 || given.some((parts) => parts.length === 0 || keysOf(parts) === keysOf(wanted)))
    return false;
  if (rounded) return !given.some(isNumeral);
  const budget = new Budget();
  const formulas = formulasOf(question);
  return formulas.some((formula) => {
    const parts = partsOf(formula);
    if (parts.length === 0 || (isNumeral(parts) && isNumeral(wanted) && !isAboutNumeral(question, formulas)))
      return false;
    const isUndone =
      leavesUnsolved(formula, gold, response) || given.every((each) => leavesUndone(parts, wanted, each));
    return isUndone && unless(TOO_COMPLEX, () => match(gold, formula, { budget, tolerance }));
  });
}

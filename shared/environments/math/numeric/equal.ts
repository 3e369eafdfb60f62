import { Rng } from '../../../random.js';
import { unless, type Budget } from '../budget.js';
import { isCall, isConstant, keyOf, someNode, variablesOf, weightOf, type Expr } from '../expr.js';
import { isReal, isZero, type Arithmetic, type Value } from './arithmetic.js';
import { evaluate, NOWHERE, withEnoughPrecision, type Point } from './evaluate.js';
import { planProbes } from './probes.js';
import { UNDEFINED, type Rational } from './rational.js';

export interface Rules {
  budget: Budget;
  /** Relative to the gold. Absent means exact. */
  tolerance?: Rational;
}

type Outcome = 'same' | 'both_zero' | 'different' | 'both_complex' | 'one_undefined' | 'both_undefined';

/** Formulas that have a value almost nowhere must not pass for lack of evidence. */
const AGREEMENTS = 3;

function close(m: Arithmetic, gold: Value, response: Value, tolerance?: Rational): boolean {
  const gap = m.subtract(gold, response);
  if (isZero(gap)) return true;
  return tolerance !== undefined && m.sign(m.subtract(m.abs(gap), m.multiply(tolerance, m.abs(gold)))) <= 0;
}

function compareAt(point: Point, gold: Expr, response: Expr, { budget, tolerance }: Rules): Outcome {
  budget.spend(20);
  return withEnoughPrecision(budget, (m): Outcome => {
    const a = unless(UNDEFINED, () => evaluate(gold, point, m));
    const b = unless(UNDEFINED, () => evaluate(response, point, m));
    if (!a || !b) {
      budget.spend(100);
      return a || b ? 'one_undefined' : 'both_undefined';
    }
    if (close(m, a, b, tolerance)) return isZero(a) ? 'both_zero' : 'same';
    return isReal(a) || isReal(b) ? 'different' : 'both_complex';
  });
}

function agreeOnProbes(gold: Expr, response: Expr, rng: Rng, rules: Rules): boolean {
  const probes = planProbes(gold, response, rng);
  rules.budget.spend(probes.length * (probes[0].point.size + 1) * 15);
  // Where a real formula turns complex it is outside its domain, and branch cuts decide its value.
  const realGold = !someNode(gold, (node) => isCall(node, 'i') || isCall(node, 'cis'));
  let agreements = 0;
  for (const { point, integral } of probes) {
    const outcome = compareAt(point, gold, response, rules);
    // A binomial is 0 at most integers, which says little about it.
    if (outcome === 'same' || (outcome === 'both_zero' && (!integral || isConstant(gold)))) agreements++;
    if (outcome === 'different' || (outcome === 'one_undefined' && !integral)) return false;
    if (outcome === 'both_complex' && !realGold) return false;
  }
  return agreements >= AGREEMENTS;
}

export function equalExprs(gold: Expr, response: Expr, rules: Rules): boolean {
  if (gold.kind === 'number' && response.kind === 'number' && !rules.tolerance) {
    rules.budget.spendOnProduct(gold.value.bits, response.value.bits);
    return gold.value.n * response.value.d === response.value.n * gold.value.d;
  }
  rules.budget.spend(3 * (weightOf(gold) + weightOf(response)));
  const goldKey = keyOf(gold);
  const responseKey = keyOf(response);
  if (goldKey === responseKey) return true;
  if (variablesOf(response, variablesOf(gold)).size === 0) {
    const outcome = compareAt(NOWHERE, gold, response, rules);
    return outcome === 'same' || outcome === 'both_zero';
  }
  // Seeded by the response, so that no response can be built to vanish at the points it will meet.
  return agreeOnProbes(gold, response, new Rng(goldKey, responseKey), rules);
}

/** The sign of a formula, or undefined if it has no real value at the point. */
export function signAt(expr: Expr, point: Point, budget: Budget): number | undefined {
  budget.spend(20);
  return unless(UNDEFINED, () => withEnoughPrecision(budget, (m) => m.sign(evaluate(expr, point, m))));
}

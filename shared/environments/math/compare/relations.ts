import { Rng } from '../../../random.js';
import type { Relation } from '../answer.js';
import { call, difference, integer, isConstant, renamed, type Expr } from '../expr.js';
import { equalExprs, signAt } from '../numeric/equal.js';
import { planProbes } from '../numeric/probes.js';
import type { Context } from './context.js';

/** Whether g is r times a constant other than 0: then g(p) r(q) = g(q) r(p) at any two points. */
function proportional(g: Expr, r: Expr, { budget }: Context): boolean {
  const elsewhere = (expr: Expr): Expr => renamed(expr, (name) => `${name}″`);
  if ([g, r].some((expr) => isConstant(expr) || equalExprs(expr, elsewhere(expr), { budget }))) return false;
  return equalExprs(call('multiply', g, elsewhere(r)), call('multiply', elsewhere(g), r), { budget });
}

function sameSign(g: Expr, r: Expr, { budget }: Context): boolean {
  const product = call('multiply', g, r);
  const signs = planProbes(product, integer(0), new Rng(0)).map(({ point }) => signAt(product, point, budget));
  return signs.includes(1) && !signs.includes(-1);
}

export function sameRelation(gold: Relation, response: Relation, context: Context): boolean {
  if (gold.operators.join() !== response.operators.join()) return false;
  if (gold.terms.every((term, k) => equalExprs(term, response.terms[k], context))) return true;
  if (gold.terms.length > 2) return false;
  const [g, r] = [gold, response].map(({ terms }) => difference(terms[0], terms[1]));
  return proportional(g, r, context) && ('=≠'.includes(gold.operators[0]) || sameSign(g, r, context));
}

export function sameRatio(gold: Expr[], response: Expr[], context: Context): boolean {
  const isZero = (term: Expr): boolean => equalExprs(term, integer(0), context);
  const pivot = gold.findIndex((term) => !isZero(term));
  if (gold.length !== response.length || pivot < 0 || isZero(response[pivot])) return false;
  return gold.every((term, k) =>
    equalExprs(call('multiply', term, response[pivot]), call('multiply', response[k], gold[pivot]), context),
  );
}

import { Rng } from '../../../random.js';
import type { Relation } from '../answer.js';
import { call, difference, integer, isConstant, keyOf, renamed, type Expr } from '../expr.js';
import { equalExprs, signAt } from '../numeric/equal.js';
import { planProbes } from '../numeric/probes.js';
import type { Context } from './context.js';

/** Whether g is r times a constant other than 0: then g(p) r(q) = g(q) r(p) at any two points. */
function proportional(g: Expr, r: Expr, { budget }: Context): boolean {
  const elsewhere = (expr: Expr): Expr => renamed(expr, (name) => `${name}″`);
  if ([g, r].some((expr) => isConstant(expr) || equalExprs(expr, elsewhere(expr), { budget }))) return false;
  return equalExprs(call('multiply', g, elsewhere(r)), call('multiply', elsewhere(g), r), { budget });
}

/** Times its denominators, so that y = 4/x is xy = 4. */
function cleared(expr: Expr): Expr {
  const denominators = (node: Expr): Expr[] => {
    if (node.kind !== 'call' || isConstant(node)) return [];
    if (node.name === 'invert') return node.args;
    return /^(?:add|multiply|negate)$/.test(node.name) ? node.args.flatMap(denominators) : [];
  };
  const distinct = new Map(denominators(expr).map((each) => [keyOf(each), each]));
  return distinct.size > 0 ? call('multiply', expr, ...distinct.values()) : expr;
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
  if (proportional(g, r, context)) return '=≠'.includes(gold.operators[0]) || sameSign(g, r, context);
  const [a, b] = [g, r].map(cleared);
  return gold.operators[0] === '=' && (a !== g || b !== r) && proportional(a, b, context);
}

export function sameRatio(gold: Expr[], response: Expr[], context: Context): boolean {
  const isZero = (term: Expr): boolean => equalExprs(term, integer(0), context);
  const pivot = gold.findIndex((term) => !isZero(term));
  if (gold.length !== response.length || pivot < 0 || isZero(response[pivot])) return false;
  return gold.every((term, k) =>
    equalExprs(call('multiply', term, response[pivot]), call('multiply', response[k], gold[pivot]), context),
  );
}

// The arbitrary constants of an integral or of a differential equation's solution, which go by any letter.
import { call, type Expr, renamed, variablesOf } from '../expr.js';
import { equalExprs, type Rules } from '../numeric/equal.js';

const NUMBERED = /^[cCkK]_\d$/;
const ADDED = /^[cCK]$/;
/** Beside these, c is one more given number. */
const PARAMETER = /^[abAB](?:_|$)/;

function orders(names: string[]): string[][] {
  if (names.length <= 1) return [names];
  return names.flatMap((first, k) => orders(names.toSpliced(k, 1)).map((rest) => [first, ...rest]));
}

/** `f + C` as f and the letter. */
function withoutAdded(expr: Expr): { rest: Expr; name: string } | undefined {
  if (expr.kind !== 'call' || expr.name !== 'add') return undefined;
  const added = expr.args.find((term) => term.kind === 'variable' && ADDED.test(term.name));
  const rest = call('add', ...expr.args.filter((term) => term !== added));
  return added?.kind === 'variable' && !variablesOf(rest).has(added.name) ? { rest, name: added.name } : undefined;
}

export function sameUpToConstants(gold: Expr, response: Expr, rules: Rules): boolean {
  const names = [...variablesOf(gold)];
  if (names.some((name) => PARAMETER.test(name)) || !names.some((name) => /^[xtuθ]$/.test(name))) return false;
  const wanted = withoutAdded(gold);
  const given = withoutAdded(response);
  if (wanted && given) {
    if (wanted.name !== 'C') return equalExprs(wanted.rest, given.rest, rules);
    // They differ by a constant if g(p) + r(q) = g(q) + r(p) at any two points.
    const g = wanted.rest;
    const r = given.rest;
    const elsewhere = (expr: Expr): Expr => renamed(expr, (name) => `${name}″`);
    return equalExprs(call('add', g, elsewhere(r)), call('add', elsewhere(g), r), { budget: rules.budget });
  }
  const own = names.filter((name) => NUMBERED.test(name) && name[0] !== 'k');
  const others = [...variablesOf(response)].filter((name) => NUMBERED.test(name));
  if (own.length === 0 || own.length > 3 || own.length !== others.length) return false;
  return orders(own).some((order) =>
    equalExprs(
      gold,
      renamed(response, (name) => order[others.indexOf(name)] ?? name),
      rules,
    ),
  );
}

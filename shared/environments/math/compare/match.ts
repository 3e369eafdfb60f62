import { type Answer, asChain, type Chain, type Name, type Named } from '../answer.js';
import { type Expr, isConstant, keyOf, renamed, someNode, variablesOf } from '../expr.js';
import { signedLiteral } from '../syntax/literal.js';
import { sameList, sameMatrix, sameTuple } from './collections.js';
import type { Context } from './context.js';
import { approximates, asQuantity, sameQuantity, sameTime } from './quantities.js';
import { describesRegion, sameRegion } from './regions.js';
import { sameRatio, sameRelation } from './relations.js';

function holds({ value, equal, near }: Chain, context: Context): boolean {
  const strictly = { ...context, byValueAlone: true };
  return (
    equal.every((step) => match(value, step, strictly)) && near.every((step) => approximates(value, step, context))
  );
}

function sameName(a: Name, b: Name): boolean {
  if (a.text === b.text) return a.parameters.length === b.parameters.length;
  // x and x_1 name the same unknown, and y and f(x) the same graph.
  const extendsName = (short: Name, long: Name): boolean =>
    long.text.replace(/_\d$/, '') === short.text || (short.text === 'y' && long.parameters.length === 1);
  return extendsName(a, b) || extendsName(b, a);
}

/** The response's value in the gold's variables: f(t) = 2t as 2x. */
function inGoldVariables({ name, value }: Named, wanted: string[]): Answer {
  const body = asQuantity(value);
  if (!body || wanted.length !== name.parameters.length || wanted.join() === name.parameters.join()) return value;
  const rename = (old: string): string =>
    wanted[name.parameters.indexOf(old)] ?? (wanted.includes(old) ? `${old}″` : old);
  return { kind: 'quantity', expr: renamed(body.expr, rename), unit: body.unit };
}

function sameNamed(gold: Named, response: Answer, context: Context): boolean {
  if (response.kind !== 'named' && response.kind !== 'relation') return match(gold.value, response, context);
  if (response.kind === 'named' && sameName(gold.name, response.name)) {
    return match(gold.value, inGoldVariables(response, gold.name.parameters), context);
  }
  // 2x = 10 is no answer for x = 5, but 2x - y = 0 is one for y = 2x.
  const given = response.kind === 'named' ? response.equation : response;
  if (!gold.equation || !given || isConstant(gold.equation.terms[1])) return false;
  return sameRelation(gold.equation, given, context);
}

/** `m + n` is what a question asks for. `2x` and `x^2 + y^2` begin an equation, unless this one does ask for them. */
function namesTheAnswer(left: Expr, { isAskedFor }: Context): boolean {
  const isPlain = !someNode(left, (node) => node.kind === 'number') && variablesOf(left).size > 1;
  return isPlain || (isAskedFor?.(left) ?? false);
}

/** A numeral may leave out its base, but not change it: converting is what such problems ask for. */
function sameNumeral(digits: string, base: number, response: Answer): boolean {
  if (response.kind === 'numeral') return response.digits === digits && response.base === base;
  const value = asQuantity(response);
  if (!value || value.unit || !/^-?\d*\.?\d+$/.test(digits)) return false;
  return keyOf(value.expr) === keyOf(signedLiteral(digits));
}

function sameValue(gold: Answer, response: Answer, context: Context): boolean {
  switch (gold.kind) {
    case 'tuple':
      return sameTuple(gold, response, context, match);
    case 'matrix':
      return sameMatrix(gold.rows, response, context, match);
    case 'infinity':
      return response.kind === 'infinity' && response.sign === gold.sign;
    case 'numeral':
      return sameNumeral(gold.digits, gold.base, response);
    case 'ratio': {
      const given = response.kind === 'clock' ? response.ratio : response;
      return given?.kind === 'ratio' && sameRatio(gold.terms, given.terms, context);
    }
    case 'clock':
      if (response.kind === 'clock') return sameTime(gold, response);
      return gold.ratio !== undefined && match(gold.ratio, response, context);
    case 'text':
      return response.kind === 'text' && response.text === gold.text;
    case 'letter':
      if (response.kind !== 'letter' && gold.value) return match(gold.value, response, context);
      if (response.kind !== 'letter') break;
      if (gold.value && response.value && !match(gold.value, response.value, context)) return false;
      // R and r are different variables; (C) and c are the same choice.
      if (gold.marked || (response.marked && /[A-E]/.test(gold.letter)))
        return gold.letter.toUpperCase() === response.letter.toUpperCase();
      return gold.letter === response.letter;
  }
  const wanted = asQuantity(gold);
  const given = asQuantity(response);
  return wanted !== undefined && given !== undefined && sameQuantity(wanted, given, context);
}

/** Whether the response means what the gold does. Not symmetric: the gold decides what kind of thing is asked for. */
export function match(gold: Answer, response: Answer, context: Context): boolean {
  context.budget.spend(8);
  if (gold.kind === 'chain') {
    // A gold's left side is often a label, such as AB : CD.
    const equal = gold.equal.filter((step) => step.kind === 'quantity' && isConstant(step.expr));
    return match(gold.value, response, context) && holds({ ...gold, equal }, context);
  }
  if (response.kind === 'letter' && response.value && gold.kind !== 'letter')
    return match(gold, response.value, context);
  if (response.kind === 'chain') return match(gold, response.value, context) && holds(response, context);

  // Several pairs are points, whatever the response makes of them.
  const points = gold.kind === 'list' && !describesRegion(gold) && gold.items.some((item) => item.kind === 'tuple');
  const value = gold.kind === 'named' ? gold.value : gold;
  const canBeRegion =
    describesRegion(gold) || (describesRegion(response) && (value.kind === 'tuple' || value.kind === 'list'));
  const asRegion = canBeRegion && !points ? sameRegion(gold, response, context) : undefined;
  if (asRegion !== undefined) return asRegion;

  if (gold.kind === 'list') {
    const unnamed = response.kind === 'named' && response.value.kind === 'list' ? response.value : response;
    return sameList(gold, unnamed, context, match);
  }
  if (gold.kind === 'named') return sameNamed(gold, response, context);
  if (gold.kind === 'relation') {
    const given = response.kind === 'named' ? response.equation : response;
    return given?.kind === 'relation' && sameRelation(gold, given, context);
  }
  if (response.kind === 'named') return match(gold, response.value, context);
  if (response.kind === 'relation' && response.stated && namesTheAnswer(response.terms[0], context)) {
    return match(gold, response.stated, context);
  }
  const steps = response.kind === 'relation' && !response.stated && asChain(response);
  if (steps && gold.kind === 'quantity' && !isConstant(gold.expr)) return match(gold, steps, context);
  if (response.kind === 'list') {
    if (response.items.length === 1) return match(gold, response.items[0], context);
    if (gold.kind !== 'tuple') context.fault = 'wrong_count';
  }
  return sameValue(gold, response, context);
}

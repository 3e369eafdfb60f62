import type { Answer, List, Named, Tuple } from '../answer.js';
import { keyOf } from '../expr.js';
import type { Context, Comparison } from './context.js';

const isNamed = (answer: Answer): answer is Named => answer.kind === 'named';

/** Whether the items give values to different unknowns. x_1 and x_2 are just two roots. */
function namesUnknowns(items: Answer[]): items is Named[] {
  if (items.length < 2 || !items.every(isNamed)) return false;
  return new Set(items.map(({ name }, k) => name.text.replace(new RegExp(`_${k + 1}$`), ''))).size === items.length;
}

function sameLength(gold: Answer[], response: Answer[], context: Context): boolean {
  if (gold.length !== response.length) context.fault = 'wrong_count';
  return gold.length === response.length;
}

function inOrder(gold: Answer[], response: Answer[], context: Context, match: Comparison): boolean {
  return sameLength(gold, response, context) && gold.every((item, k) => match(item, response[k], context));
}

/** Equal keys mean equal answers. Only formulas without a unit, and tuples of them, have one. */
function plainKey(answer: Answer): string | undefined {
  if (answer.kind === 'quantity') return answer.unit ? undefined : keyOf(answer.expr);
  if (answer.kind !== 'tuple') return undefined;
  const keys = answer.items.map(plainKey);
  return keys.includes(undefined) ? undefined : `${answer.brackets}[${keys.join(';')}]`;
}

/** Each item is used once, so a repeated root has to be repeated. */
function inAnyOrder(gold: Answer[], response: Answer[], context: Context, match: Comparison): boolean {
  if (!sameLength(gold, response, context)) return false;
  // Items written alike pair up first, or a long shuffled list would spend the budget on all its pairs.
  context.budget.spend(20 * gold.length);
  const unused = [...response];
  const keys = unused.map(plainKey);
  const unpaired = gold.filter((item) => {
    const key = plainKey(item);
    const found = key === undefined ? -1 : keys.indexOf(key);
    if (found >= 0) for (const list of [unused, keys]) list.splice(found, 1);
    return found < 0;
  });
  return unpaired.every((item) => {
    const found = unused.findIndex((other) => match(item, other, context));
    return found >= 0 && unused.splice(found, 1).length > 0;
  });
}

export function sameList(gold: List, response: Answer, context: Context, match: Comparison): boolean {
  if (namesUnknowns(gold.items)) {
    if (response.kind === 'list' && (response.joiner === 'or') !== (gold.joiner === 'or')) return false;
    const given =
      response.kind === 'list' || (response.kind === 'tuple' && response.brackets === '()')
        ? response.items
        : [response];
    return (given.every(isNamed) ? inAnyOrder : inOrder)(gold.items, given, context, match);
  }
  const items = response.kind === 'list' ? response.items : [response];
  // A set or a list of solutions may name a member twice; a list of roots counts them.
  const isSet =
    (gold.braces && response.kind === 'list' && response.braces) || gold.items.every((item) => item.kind === 'tuple');
  if (isSet && items.length > gold.items.length) {
    const covers = (item: Answer): boolean => items.some((other) => match(item, other, context));
    return gold.items.every(covers) && items.every((other) => gold.items.some((item) => match(item, other, context)));
  }
  // Words between commas are usually a ranking.
  const ranked = !gold.braces && gold.joiner === ',' && gold.items.every((item) => item.kind === 'text');
  return (ranked ? inOrder : inAnyOrder)(gold.items, items, context, match);
}

/** The entries of a one-row or one-column matrix. */
function vectorOf(rows: Answer[][]): Answer[] | undefined {
  return rows.length === 1 || rows.every((row) => row.length === 1) ? rows.flat() : undefined;
}

/** Only a pair in round or square brackets can be an interval, where the brackets matter. */
function isVector({ brackets, items }: Tuple): boolean {
  return brackets === '()' || brackets === '⟨⟩' || (brackets === '[]' && items.length > 2);
}

/** y = 2, x = 1 is the point (1, 2). */
function byName(items: Named[]): Named[] {
  return items.toSorted((a, b) => (a.name.text < b.name.text ? -1 : 1));
}

export function sameTuple(gold: Tuple, response: Answer, context: Context, match: Comparison): boolean {
  if (response.kind === 'tuple') {
    if (gold.brackets !== response.brackets && !(isVector(gold) && isVector(response))) return false;
    if (!namesUnknowns(response.items)) return inOrder(gold.items, response.items, context, match);
    if (namesUnknowns(gold.items)) return inAnyOrder(gold.items, response.items, context, match);
    const coordinates = response.items.every(({ name }) => /^[xyz]$/.test(name.text));
    return inOrder(gold.items, coordinates ? byName(response.items) : response.items, context, match);
  }
  if (!isVector(gold)) return false;
  if (response.kind === 'matrix') return inOrder(gold.items, vectorOf(response.rows) ?? [], context, match);
  if (response.kind !== 'list' || response.joiner === 'or' || !namesUnknowns(response.items)) return false;
  if (namesUnknowns(gold.items)) return inAnyOrder(gold.items, response.items, context, match);
  return inOrder(gold.items, byName(response.items), context, match);
}

export function sameMatrix(gold: Answer[][], response: Answer, context: Context, match: Comparison): boolean {
  const sameRows = (rows: Answer[][]): boolean =>
    rows.length === gold.length && gold.every((row, k) => inOrder(row, rows[k], context, match));
  if (response.kind === 'matrix') return sameRows(response.rows);
  if (response.kind !== 'tuple' || !(isVector(response) || response.brackets === '[]')) return false;
  if (response.items.every((item) => item.kind === 'tuple')) return sameRows(response.items.map((row) => row.items));
  return inOrder(vectorOf(gold) ?? [], response.items, context, match);
}

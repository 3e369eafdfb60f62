import type { Answer } from '../answer.js';
import { unless } from '../budget.js';
import { difference, isConstant, type Expr } from '../expr.js';
import { equalExprs, signAt } from '../numeric/equal.js';
import { NOWHERE } from '../numeric/evaluate.js';
import type { Context } from './context.js';
import { NOT_A_REGION, toRegion, type End, type Region } from './region.js';

/** Whether an answer can only be a set of numbers, where a bare (1, 2) could also be a point. */
export function describesRegion(answer: Answer): boolean {
  if (answer.kind === 'named') return describesRegion(answer.value);
  if (answer.kind === 'list') return answer.items.some(describesRegion);
  if (answer.kind === 'relation') return !answer.operators.includes('=');
  return answer.kind === 'sets' || answer.kind === 'builder';
}

function endsOf(region: Region): Expr[] {
  if (region.kind === 'point') return [region.at];
  if (region.kind === 'interval') return [region.low, region.high].flatMap((end) => (end ? [end.at] : []));
  return region.parts.flatMap(endsOf);
}

/** n distinct ends cut the line into 2n + 1 cells, gaps and points by turns. Gives each end's cell. */
function cellsOf(ends: Expr[], context: Context): { cellOf: Map<Expr, number>; count: number } {
  const order = (a: Expr, b: Expr): number => {
    const sign = signAt(difference(a, b), NOWHERE, context.budget);
    if (sign === undefined) throw NOT_A_REGION;
    return sign;
  };
  const cellOf = new Map<Expr, number>();
  let cell = -1;
  ends.toSorted(order).forEach((end, k, sorted) => {
    if (k === 0 || !equalExprs(sorted[k - 1], end, context)) cell += 2;
    cellOf.set(end, cell);
  });
  return { cellOf, count: cell + 2 };
}

/** The cells that a region covers, as bits. */
function coverage(region: Region, cellOf: Map<Expr, number>, count: number): bigint {
  const cell = (end: Expr): number => cellOf.get(end) ?? 0;
  if (region.kind === 'point') return 1n << BigInt(cell(region.at));
  if (region.kind === 'interval') {
    const first = region.low ? cell(region.low.at) + (region.low.closed ? 0 : 1) : 0;
    const last = region.high ? cell(region.high.at) - (region.high.closed ? 0 : 1) : count - 1;
    // (3, 1) is a mistake or a point, not a way to write the empty set.
    if (first > last) throw NOT_A_REGION;
    return (1n << BigInt(last + 1)) - (1n << BigInt(first));
  }
  const parts = region.parts.map((part) => coverage(part, cellOf, count));
  const union = parts.reduce((a, b) => a | b, 0n);
  if (region.kind === '∪') return union;
  if (region.kind === '∖') return parts.reduce((a, b) => a & ~b);
  const common = parts.reduce((a, b) => a & b);
  return region.kind === ',' && common === 0n ? union : common;
}

/** Ends with letters in them cannot be put in order, so such regions must agree piece by piece. */
function samePieces(gold: Region, response: Region, context: Context): boolean {
  const sameEnd = (a?: End, b?: End): boolean =>
    a && b ? a.closed === b.closed && equalExprs(a.at, b.at, context) : a === b;
  context.budget.spend(5);
  if (gold.kind === 'point') return response.kind === 'point' && equalExprs(gold.at, response.at, context);
  if (gold.kind === 'interval') {
    return response.kind === 'interval' && sameEnd(gold.low, response.low) && sameEnd(gold.high, response.high);
  }
  if (response.kind !== gold.kind || gold.parts.length !== response.parts.length) return false;
  if (gold.kind === '∖') return gold.parts.every((part, k) => samePieces(part, response.parts[k], context));
  return (
    gold.parts.every((part) => response.parts.some((other) => samePieces(part, other, context))) &&
    response.parts.every((other) => gold.parts.some((part) => samePieces(part, other, context)))
  );
}

/** Listed sets that overlap, or conditions of which one is idle, are several answers and not the pieces of one. */
function isSeveral(region: Region, context: Context): boolean {
  const ends = 'listed' in region && region.listed ? endsOf(region) : [];
  if (!('parts' in region) || ends.length === 0 || !ends.every(isConstant)) return false;
  const { cellOf, count } = cellsOf(ends, context);
  const parts = region.parts.map((part) => coverage(part, cellOf, count));
  context.budget.spend(parts.length ** 2);
  const clash = (a: bigint, b: bigint): boolean =>
    region.kind === '∪' ? (a & b) !== 0n : (a & b) === a || (a & b) === b;
  return parts.some((a, k) => parts.slice(0, k).some((b) => clash(a, b)));
}

/** Undefined if the gold is no set of real numbers. */
export function sameRegion(gold: Answer, response: Answer, context: Context): boolean | undefined {
  const subjects = new Set<string>();
  const wanted = unless(NOT_A_REGION, () => toRegion(gold, subjects));
  if (!wanted || subjects.size > 1 || unless(NOT_A_REGION, () => isSeveral(wanted, context))) return undefined;
  const same = unless(NOT_A_REGION, () => {
    const given = toRegion(response, subjects);
    if (subjects.size > 1 || isSeveral(given, context)) return false;
    const ends = [...endsOf(wanted), ...endsOf(given)];
    context.budget.spend(200 + 20 * ends.length);
    if (!ends.every(isConstant)) return samePieces(wanted, given, context);
    const { cellOf, count } = cellsOf(ends, context);
    return coverage(wanted, cellOf, count) === coverage(given, cellOf, count);
  });
  return same ?? false;
}

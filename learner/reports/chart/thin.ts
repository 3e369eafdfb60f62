import { chunks } from '../../../shared/arrays.js';
import type { Point } from './chart.js';

/** About one for every two units of a plot's width. */
const BUCKETS = 180;

function extremes(points: Point[], read: (point: Point) => number | null | undefined): Point[] {
  const ranked = points.filter((point) => typeof read(point) === 'number');
  ranked.sort((a, b) => Number(read(a)) - Number(read(b)));
  return [...ranked.slice(0, 1), ...ranked.slice(-1)];
}

/** Keeps the ends of a long curve, and each stretch's extremes and a gap. An average would hide a spike. */
export function thin(points: Point[]): Point[] {
  if (points.length <= 2 * BUCKETS) return points;
  const kept = new Set([points[0], points.at(-1)]);
  for (const bucket of chunks(points, Math.ceil(points.length / BUCKETS))) {
    const chosen = [
      ...extremes(bucket, ({ y }) => y),
      extremes(bucket, ({ interval }) => interval?.[0]).at(0),
      extremes(bucket, ({ interval }) => interval?.[1]).at(-1),
      bucket.find(({ y }) => y === null),
    ];
    for (const point of chosen) kept.add(point);
  }
  return points.filter((point) => kept.has(point));
}

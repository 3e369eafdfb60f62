import { area, line } from 'd3-shape';
import { type Markup, markup } from '../markup.js';
import { type Scales, tenth } from './axes.js';
import { colourOf, dashOf, type Point, type Series } from './chart.js';

/** Above this many points a line is drawn finer. */
const DENSE = 80;

/** The points that pass `has` between neighbours that do not, so that no line would show them. */
function isolated(points: Point[], has: (point: Point) => boolean): Point[] {
  const hasAt = (index: number): boolean => index in points && has(points[index]);
  return points.filter((_, index) => hasAt(index) && !hasAt(index - 1) && !hasAt(index + 1));
}

export function strokeOf(series: Series): Markup {
  return markup`stroke="${colourOf(series)}"${dashOf(series) && markup` stroke-dasharray="${dashOf(series)}"`}`;
}

export function band(series: Series, { x, y }: Scales): Markup | false {
  const has = (point: Point): boolean => Boolean(point.interval);
  if (!series.points.some(has)) return false;
  const end = (point: Point, side: 0 | 1): number => tenth(y(point.interval?.[side] ?? 0));
  const outline = area<Point>(
    (point) => tenth(x(point.x)),
    (point) => end(point, 0),
    (point) => end(point, 1),
  ).defined(has);
  const bars = isolated(series.points, has).map(
    (point) => `M${tenth(x(point.x) - 3)},${end(point, 0)}h6V${end(point, 1)}h-6Z`,
  );
  return markup`<path class="band" d="${outline(series.points)}${bars}" fill="${colourOf(series)}" opacity=".17"/>\n`;
}

export function curve(series: Series, { x, y }: Scales): Markup {
  const { points } = series;
  const has = (point: Point): boolean => point.y !== null;
  const across = (point: Point): number => tenth(x(point.x));
  const up = (point: Point): number => tenth(y(point.y ?? 0));
  const width = points.length > DENSE ? 1.2 : 2;
  const dots = isolated(points, has).map(
    (point) => markup`<circle cx="${across(point)}" cy="${up(point)}" r="${width + 0.5}" fill="${colourOf(series)}"/>`,
  );
  const path = line(across, up).defined(has)(points);
  return markup`<path class="curve" d="${path}" fill="none" ${strokeOf(series)} stroke-width="${width}"/>${dots}\n`;
}

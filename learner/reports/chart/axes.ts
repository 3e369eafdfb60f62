import { type ScaleLinear, scaleLinear } from 'd3-scale';
import type { Interval } from '../../../shared/statistics.js';
import { type Markup, markup } from '../markup.js';
import type { Chart } from './chart.js';

export interface Scales {
  x: ScaleLinear<number, number>;
  y: ScaleLinear<number, number>;
}

const TICKS = 5;
const DIGIT_WIDTH = 8;

export const tenth = (value: number): number => Math.round(value * 10) / 10;

function extent(values: number[]): Interval {
  if (values.length === 0) return [0, 1];
  return [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
}

function yDomain({ series, marks = [], limits: [least, most] = [-Infinity, Infinity] }: Chart): Interval {
  const values = series.flatMap(({ points }) => points.flatMap(({ y, interval }) => [y ?? [], interval ?? []].flat()));
  const [low, high] = extent([...values, ...marks.map(({ y }) => y)]);
  // Rounding noise on a level line must not be blown up into a curve.
  const margin = high - low > 1e-6 * Math.abs(high) ? 0 : Math.abs(high) / 10 || 1;
  const [from, to] = scaleLinear([low - margin, high + margin], [0, 1])
    .nice(TICKS)
    .domain();
  return [Math.max(from, least), Math.min(to, most)];
}

function tickLabel(y: Scales['y'], tick: number): string {
  const largest = Math.max(...y.domain().map(Math.abs));
  return tick === 0 ? '0' : y.tickFormat(TICKS, largest < 0.005 || largest >= 1e5 ? '~e' : undefined)(tick);
}

/** `across` includes the y axis's labels, which take what they need of it. */
export function scalesFor(chart: Chart, across: Interval, up: Interval): Scales {
  const [first, last] = chart.xRange ?? extent(chart.series.flatMap(({ points }) => points.map(({ x }) => x)));
  const y = scaleLinear(yDomain(chart), up).clamp(true);
  const digits = Math.max(4, ...y.ticks(TICKS).map((tick) => tickLabel(y, tick).length));
  return { x: scaleLinear([first, Math.max(last, first + 1)], [across[0] + 6 + digits * DIGIT_WIDTH, across[1]]), y };
}

export function axes({ x, y }: Scales, xLabel: string): Markup {
  const [left, right] = x.range();
  const [bottom] = y.range();
  const xTicks = x.ticks(TICKS).filter(Number.isInteger);
  const yTicks = y.ticks(TICKS);
  const rules = [
    ...yTicks.map((tick) => `M${left},${tenth(y(tick))}H${right}`),
    ...xTicks.map((tick) => `M${tenth(x(tick))},${bottom}v4`),
    `M${left},${bottom}H${right}`,
  ];
  const yLabels = yTicks.map(
    (tick) => markup`<text x="${left - 6}" y="${tenth(y(tick) + 4)}">${tickLabel(y, tick)}</text>`,
  );
  const xLabels = xTicks.map((tick) => markup`<text x="${tenth(x(tick))}" y="${bottom + 17}">${tick}</text>`);
  return markup`<path d="${rules.join('')}" stroke="currentColor" opacity=".16"/>
<g text-anchor="end" opacity=".75">${yLabels}</g>
<g text-anchor="middle" opacity=".75">${xLabels}<text x="${(left + right) / 2}" y="${bottom + 32}">${xLabel}</text></g>`;
}

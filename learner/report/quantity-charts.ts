import { range } from '../../shared/arrays.js';
import type { Config } from '../config/resolve.js';
import { type Chart, COLOUR_COUNT, type Point, type Series } from './chart/chart.js';
import { chartGrid } from './chart/render.js';
import { verName } from './format.js';
import type { Markup } from './markup.js';
import { section } from './page.js';
import { GROUPS, QUANTITIES, type Quantity } from './quantities.js';
import { ceilingOf, type Run } from './run.js';

export interface GroupedChart extends Chart {
  group: Quantity['group'];
}

/** One line through all the charts of a comparison: a run, or the mean of several. */
export interface Line extends Omit<Series, 'points'> {
  config: Config;
  points(quantity: Quantity, attempt: number): Point[];
}

/** A colour each while they last, and then dashes too. */
export function nthStyle(index: number): Pick<Series, 'colour' | 'dash'> {
  return { colour: index, dash: Math.floor(index / COLOUR_COUNT) };
}

function emptyChart({ id, title, caption, group, limits, hasCeiling }: Quantity, configs: Config[]): GroupedChart {
  const ceilings = new Set(hasCeiling ? configs.flatMap((config) => ceilingOf(config) ?? []) : []);
  return {
    id,
    title: title.replace('Ver@K', verName(configs.map(({ maxAttempts }) => maxAttempts))),
    caption,
    group,
    limits,
    xRange: [0, Math.max(...configs.map(({ steps }) => steps))],
    marks: [...ceilings].map((y) => ({ y, label: `ceiling of independent retries, ${Number(y.toFixed(4))}` })),
    series: [],
  };
}

/** A chart for each quantity, with a line for each attempt. */
export function runCharts(run: Run): GroupedChart[] {
  // An unfinished run fills the width with the steps that it has.
  const reached = { ...run.config, steps: run.rows.at(-1)?.step ?? 0 };
  return QUANTITIES.map((quantity) => ({
    ...emptyChart(quantity, [reached]),
    series: range(quantity.byAttempt ? run.config.maxAttempts : 1).map((k) => ({
      label: quantity.byAttempt ? `attempt ${k + 1}` : '',
      ...nthStyle(k),
      points: quantity.points(run, k),
    })),
  }));
}

/** A chart for each quantity and attempt, with all the lines on it. */
export function comparisonCharts(lines: Line[]): GroupedChart[] {
  const configs = lines.map(({ config }) => config);
  const attempts = range(Math.max(...configs.map(({ maxAttempts }) => maxAttempts)));
  return QUANTITIES.flatMap((quantity) => {
    const chart = emptyChart(quantity, configs);
    const seriesAt = (k: number): Series[] =>
      lines
        .filter(({ config }) => k < config.maxAttempts)
        .map(({ config, points, ...style }) => ({
          ...style,
          label: style.label + (quantity.remark?.(config) ?? ''),
          points: points(quantity, k),
        }));
    if (!quantity.byAttempt) return { ...chart, series: seriesAt(0) };
    return attempts.map((k) => ({
      ...chart,
      id: `${chart.id}-${k + 1}`,
      title: `${chart.title}, attempt ${k + 1}`,
      series: seriesAt(k),
    }));
  });
}

export function chartsIn(group: Quantity['group'], charts: GroupedChart[]): Markup {
  return chartGrid(charts.filter((chart) => chart.group === group));
}

/** A section for each group of charts after the evaluation's. */
export function diagnosticSections(charts: GroupedChart[]): Markup[] {
  return GROUPS.slice(1).map((group) => section(group, chartsIn(group, charts)));
}

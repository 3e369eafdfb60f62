import { range } from '../../shared/arrays.js';
import { type Config, evalAttempts } from '../runs/config/config.js';
import { type Chart, COLOUR_COUNT, type Point, type Series } from './chart/chart.js';
import { chartGrid } from './chart/render.js';
import { withK } from './format.js';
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
  /** Whether it is left out of a chart. */
  omits?(quantity: Quantity, attempt: number): boolean;
}

/** A colour each while they last, and then dashes too. */
export function nthStyle(index: number): Pick<Series, 'colour' | 'dash'> {
  return { colour: index, dash: Math.floor(index / COLOUR_COUNT) };
}

const attemptsOf = ({ group }: Quantity, config: Config): number =>
  group === 'Evaluation' ? evalAttempts(config) : config.maxAttempts;

const isShown = ({ optional }: Quantity, series: Series[]): boolean =>
  !optional || series.some(({ points }) => points.some(({ y }) => y !== null));

function emptyChart(quantity: Quantity, configs: Config[]): GroupedChart {
  const { id, title, caption, group, limits, hasCeiling } = quantity;
  const ceilings = new Set(
    hasCeiling ? configs.flatMap((config) => ceilingOf(config, attemptsOf(quantity, config)) ?? []) : [],
  );
  return {
    id,
    title: withK(
      title,
      configs.map((config) => attemptsOf(quantity, config)),
    ),
    caption,
    group,
    limits,
    xRange: [0, Math.max(...configs.map(({ steps }) => steps))],
    marks: [...ceilings].map((y) => ({ y, label: `blind ceiling, ${Number(y.toFixed(4))}` })),
    series: [],
  };
}

/** A chart for each quantity, with a line for each attempt. */
export function runCharts(run: Run): GroupedChart[] {
  // An unfinished run fills the width with the steps that it has.
  const reached = { ...run.config, steps: run.rows.at(-1)?.step ?? 0 };
  return QUANTITIES.flatMap((quantity) => {
    const series = range(quantity.byAttempt ? attemptsOf(quantity, run.config) : 1).map((k) => ({
      label: quantity.byAttempt ? `attempt ${k + 1}` : '',
      ...nthStyle(k),
      points: quantity.points(run, k),
    }));
    return isShown(quantity, series) ? { ...emptyChart(quantity, [reached]), series } : [];
  });
}

/** A chart for each quantity and attempt, with all the lines on it. */
export function comparisonCharts(lines: Line[]): GroupedChart[] {
  const configs = lines.map(({ config }) => config);
  return QUANTITIES.flatMap((quantity) => {
    const chart = emptyChart(quantity, configs);
    const seriesAt = (k: number): Series[] =>
      lines
        .filter(({ config, omits }) => k < attemptsOf(quantity, config) && !omits?.(quantity, k))
        .map(({ config, points, omits, ...style }) => ({
          ...style,
          label: style.label + (quantity.remark?.(config) ?? ''),
          points: points(quantity, k),
        }))
        .filter((series) => isShown(quantity, [series]));
    if (!quantity.byAttempt) return isShown(quantity, seriesAt(0)) ? { ...chart, series: seriesAt(0) } : [];
    return range(Math.max(...configs.map((config) => attemptsOf(quantity, config)))).map((k) => ({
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

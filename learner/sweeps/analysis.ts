import { type Interval, sum } from '../../shared/statistics.js';
import type { Point } from '../reports/chart/chart.js';
import { differences } from '../reports/flatten.js';
import { evalRows, type Run } from '../reports/run.js';
import { type ArmResult, resamples, scoreOf } from './results.js';
import { type Estimate, estimate, within } from './student.js';

/** The area under the evaluation curve over its length. The last gap can be short, so a plain mean would be skewed. */
function meanOverCurve(run: Run): number | null {
  const points = evalRows(run).flatMap((row) => {
    const y = scoreOf(run, row);
    return y === null ? [] : { x: row.step, y };
  });
  if (points.length < 2) return points[0]?.y ?? null;
  const areas = points.slice(1).map(({ x, y }, index) => ((x - points[index].x) * (y + points[index].y)) / 2);
  return sum(areas) / (points[points.length - 1].x - points[0].x);
}

export interface Measure {
  /** In CSV files. */
  name: string;
  title: string;
  /** What it can be. An interval is cut off there. Default: from 0 to 1. */
  limits?: Interval;
  of(run: Run): number | null;
}

/** What a finished run is summed up by. */
export const MEASURES: readonly Measure[] = [
  { name: 'finalVerAtK', title: 'Final Ver@K', of: (run) => scoreOf(run, evalRows(run).at(-1)) },
  { name: 'curveVerAtK', title: 'Mean Ver@K over the curve', of: meanOverCurve },
  {
    name: 'finalMeanAttempts',
    title: 'Final mean attempts',
    limits: [1, Infinity],
    of: (run) => (resamples(run.config) ? null : (evalRows(run).at(-1)?.meanAttempts ?? null)),
  },
  { name: 'finalPassAtK', title: 'Final pass@K', of: (run) => evalRows(run).at(-1)?.passAtK ?? null },
];

export function armEstimate({ finished }: ArmResult, measure: Measure): Estimate {
  return within(measure.limits ?? [0, 1], estimate(finished.flatMap((run) => measure.of(run) ?? [])));
}

/** At each step, over the curves that have a value there. */
export function meanCurve(curves: readonly Point[][]): Point[] {
  const byStep = new Map<number, number[]>();
  for (const { x, y } of curves.flat()) byStep.set(x, [...(byStep.get(x) ?? []), ...(y === null ? [] : [y])]);
  return [...byStep]
    .sort(([a], [b]) => a - b)
    .map(([x, values]) => {
      const { mean, interval, count } = estimate(values);
      return { x, y: mean, interval, count };
    });
}

/** The pairs of arms that differ in one thing: the estimator or one varied setting. The later arm comes first. */
export function contrasts(arms: readonly ArmResult[]): [arm: ArmResult, against: ArmResult][] {
  const factors = ({ estimator, variant }: ArmResult): object => ({
    estimator,
    ...Object.values(variant.settings).map((value) => JSON.stringify(value)),
  });
  return arms.flatMap((arm, index) =>
    arms
      .slice(0, index)
      .filter((against) => differences([factors(arm), factors(against)]).length === 1)
      .map((against): [ArmResult, ArmResult] => [arm, against]),
  );
}

/** `arm` less `against`, seed by seed, over the seeds that both finished. */
export function pairedDifference(arm: ArmResult, against: ArmResult, measure: Measure): Estimate {
  const others = new Map(against.finished.map((run) => [run.config.seed, measure.of(run)]));
  const [low, high] = measure.limits ?? [0, 1];
  const difference = estimate(
    arm.finished.flatMap((run) => {
      const own = measure.of(run);
      const other = others.get(run.config.seed) ?? null;
      return own === null || other === null ? [] : own - other;
    }),
  );
  return within([low - high, high - low], difference);
}

export interface Crossing {
  /** By finished run, the first evaluated step at or above the threshold; null if there is none. */
  steps: (number | null)[];
  reached: number;
  /** Null if the middle run never got there. */
  median: number | null;
  /** Empty unless every run got there, since a mean of the lucky ones would flatter the arm. */
  estimate: Estimate;
}

export function stepsToThreshold({ finished }: ArmResult, threshold: number): Crossing {
  const steps = finished.map((run) => evalRows(run).find((row) => (scoreOf(run, row) ?? 0) >= threshold)?.step ?? null);
  const sorted = steps.filter((step) => step !== null).sort((a, b) => a - b);
  const lower = Math.floor((steps.length - 1) / 2);
  const upper = Math.floor(steps.length / 2);
  return {
    steps,
    reached: sorted.length,
    median: upper < sorted.length ? (sorted[lower] + sorted[upper]) / 2 : null,
    estimate: within([0, Infinity], estimate(sorted.length === steps.length ? sorted : [])),
  };
}

const DEFAULT_THRESHOLDS = [0.8, 0.9, 0.95];

export const thresholdsOf = ({ thresholds }: { thresholds: number[] }): number[] =>
  thresholds.length > 0 ? thresholds : DEFAULT_THRESHOLDS;

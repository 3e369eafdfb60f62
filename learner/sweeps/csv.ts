import { stringify } from 'csv-stringify/sync';
import { figuresOf } from '../reports/flatten.js';
import type { GroupedChart } from '../reports/quantity-charts.js';
import { armEstimate, contrasts, MEASURES, pairedDifference, stepsToThreshold, thresholdsOf } from './analysis.js';
import type { ArmResult } from './results.js';
import type { Estimate } from './student.js';
import { type Sweep, valueText } from './sweep.js';

type CsvRecord = Record<string, string | number | null | undefined>;

/** Null is an empty cell. Text that a spreadsheet would take for a formula gets a ' in front; numbers are left alone. */
export function toCsv(records: readonly CsvRecord[]): string {
  const columns = [...new Set(records.flatMap(Object.keys))];
  // As arrays, since the library would read a dotted name as a path.
  const rows = records.map((record) => columns.map((column) => record[column]));
  return records.length > 0 ? stringify([columns, ...rows], { escape_formulas: true }) : '';
}

function armCells({ label, estimator, variant }: ArmResult): CsvRecord {
  const settings = Object.entries(variant.settings).map(([key, value]) => [
    key,
    typeof value === 'number' ? value : valueText(value),
  ]);
  return { arm: label, estimator, ...Object.fromEntries(settings) };
}

const estimateCells = ({ count, mean, interval }: Estimate): CsvRecord => ({
  seeds: count,
  mean,
  low: interval?.[0],
  high: interval?.[1],
});

function metricRecords(arm: ArmResult): CsvRecord[] {
  return arm.results.flatMap(({ name, run, fault }) => {
    const about = { run: name, ...armCells(arm), seed: run.config.seed, finished: Number(!fault) };
    return run.rows.map((row) => ({ ...about, kind: row.kind, step: row.step, ...Object.fromEntries(figuresOf(row)) }));
  });
}

function runRecords(arm: ArmResult): CsvRecord[] {
  return arm.results.map(({ name, run, fault }) => ({
    run: name,
    ...armCells(arm),
    seed: run.config.seed,
    status: fault ?? 'finished',
    ...Object.fromEntries(MEASURES.map((measure) => [measure.name, fault ? null : measure.of(run)])),
  }));
}

function thresholdRecord(arm: ArmResult, threshold: number): CsvRecord {
  const { steps, reached, median, estimate } = stepsToThreshold(arm, threshold);
  const bySeed = arm.finished.map(({ config }, index) => [`seed${config.seed}`, steps[index] ?? 'not reached']);
  const summary = { ...estimateCells(estimate), seeds: steps.length, reached, median };
  return { ...armCells(arm), threshold, ...summary, ...Object.fromEntries(bySeed) };
}

/** By file name, without the extension. */
export function sweepTables(sweep: Sweep, arms: ArmResult[], charts: GroupedChart[]): Record<string, CsvRecord[]> {
  return {
    summary: arms.flatMap((arm) =>
      MEASURES.map((measure) => ({
        ...armCells(arm),
        measure: measure.name,
        planned: sweep.seeds,
        ...estimateCells(armEstimate(arm, measure)),
      })),
    ),
    differences: contrasts(arms).flatMap(([arm, against]) =>
      MEASURES.map((measure) => ({
        arm: arm.label,
        against: against.label,
        measure: measure.name,
        planned: sweep.seeds,
        ...estimateCells(pairedDifference(arm, against, measure)),
      })),
    ),
    thresholds: thresholdsOf(sweep).flatMap((threshold) => arms.map((arm) => thresholdRecord(arm, threshold))),
    runs: arms.flatMap(runRecords),
    curves: charts.flatMap(({ id, series }) =>
      series.flatMap(({ label, points }) =>
        points.map(({ x, y, interval = null, count = 0 }) => ({
          plot: id,
          line: label,
          step: x,
          ...estimateCells({ count, mean: y, interval }),
        })),
      ),
    ),
    metrics: arms.flatMap(metricRecords),
  };
}

import { resolve, sep } from 'node:path';
import { evalAttempts } from '../runs/config/config.js';
import { pointAt } from './chart/chart.js';
import type { Evaluation } from './evaluation.js';
import { reasonTable, stagesOf, stageTable } from './figure-tables.js';
import { caveats } from './findings.js';
import { differences } from './flatten.js';
import { counted, figureText, fixed, withK } from './format.js';
import { note, page, section, table } from './page.js';
import { chartsIn, comparisonCharts, diagnosticSections, type Line, nthStyle } from './quantity-charts.js';
import { evaluationsOf } from './run-evaluations.js';
import { type Run, statusOf, taskNames } from './run.js';
import { ungradedWarning } from './training-warnings.js';

export interface StoredEvaluation extends Evaluation {
  folder: string;
  /** This names the model and the problems. */
  description: string;
}

/** The shortest ends of the folders' paths that tell them apart. */
function labelsOf(runs: { folder: string }[]): string[] {
  const paths = runs.map(({ folder }) => resolve(folder).split(sep));
  for (let depth = 1; ; depth++) {
    const labels = paths.map((parts) => parts.slice(-depth).join('/'));
    if (new Set(labels).size === runs.length || paths.every(({ length }) => length <= depth)) return labels;
  }
}

/** A page with several runs on the same axes, and a level line for each evaluation. Nothing is averaged. */
export function overlayPage(runs: Run[], evaluations: StoredEvaluation[] = []): string {
  const allLabels = labelsOf([...runs, ...evaluations]);
  const labels = allLabels.slice(0, runs.length);
  const measured = evaluations.map((evaluation, index) => ({ ...evaluation, label: allLabels[runs.length + index] }));
  const stages = [
    ...runs.flatMap((run, index) =>
      stagesOf(run).map((stage) => ({ ...stage, label: `${labels[index]}: ${stage.label}` })),
    ),
    ...measured,
  ];
  const lines = runs.map((run, index): Line => ({
    label: labels[index],
    ...nthStyle(index),
    config: run.config,
    points: (quantity, attempt) => quantity.points(run, attempt),
  }));
  const attempts = [
    ...runs.map(({ config }) => evalAttempts(config)),
    ...measured.map(({ settings }) => settings.maxAttempts),
  ];
  const withOwnK = (label: string, index: number): string =>
    new Set(attempts).size > 1 ? `${label}, K = ${attempts[index]}` : label;
  const levels = measured.map(({ label, verAtK }, index) => ({
    label,
    ...nthStyle(runs.length + index),
    dash: 1,
    points: [0, Math.max(1, ...runs.map(({ config }) => config.steps))].map((x) => pointAt(x, verAtK)),
  }));
  const charts = (runs.length > 0 ? comparisonCharts(lines) : []).map((chart) =>
    chart.id === 'ver-at-k'
      ? {
          ...chart,
          title: withK('Ver@K', attempts),
          series: [...chart.series, ...levels].map((series, index) => ({
            ...series,
            label: withOwnK(series.label, index),
          })),
        }
      : chart,
  );
  const summary = runs.map((run, index) => {
    const { step, verAtK, passAtK, meanAttempts } = evaluationsOf(run).at(-1) ?? {};
    const figures = [fixed(step, 0), figureText(verAtK), fixed(passAtK?.value), fixed(meanAttempts?.value)];
    return [labels[index], taskNames(run), statusOf(run), evalAttempts(run.config), ...figures];
  });
  const differing = differences(runs.map(({ config }) => config)).map(([key, values]) => [key, ...values]);
  const title = Object.entries({ run: runs, evaluation: evaluations })
    .flatMap(([noun, { length }]) => (length > 0 ? counted(length, noun) : []))
    .join(' and ');
  const sideBySide = section(
    'Side by side',
    stageTable(stages),
    measured.length > 0 &&
      table(
        ['Evaluation', 'Of'],
        measured.map(({ label, description }) => [label, description]),
      ),
    note('Rows can be compared only if their problems and sampling are alike.'),
    reasonTable(stages),
  );
  const warnings = [
    ...runs.map((run, index) => [labels[index], ungradedWarning([run])]),
    ...measured.flatMap((evaluation) => caveats(evaluation).map((caveat) => [evaluation.label, caveat])),
  ].flatMap(([label, warning]) => (warning ? `${label}: ${warning}` : []));
  if (runs.length === 0) return page({ title, warnings, sections: [sideBySide] });
  const sections = [
    table(['Run', 'Task', 'Progress', 'K', 'Last evaluated step', 'Ver@K [95%]', 'pass@K', 'Mean attempts'], summary),
    sideBySide,
    section(
      'Evaluation',
      note('A band is the 95% interval of one run’s evaluation. It says nothing of the spread between seeds.'),
      chartsIn('Evaluation', charts),
    ),
    diagnosticSections(charts),
    section('Settings that differ', differing.length > 0 ? table(['Setting', ...labels], differing) : note('None.')),
  ];
  return page({ title, warnings, sections });
}

import { resolve, sep } from 'node:path';
import { evalAttempts } from '../runs/config/config.js';
import { differences } from './flatten.js';
import { counted, fixed, withInterval } from './format.js';
import { markup } from './markup.js';
import { note, page, section, table } from './page.js';
import { chartsIn, comparisonCharts, diagnosticSections, type Line, nthStyle } from './quantity-charts.js';
import { evalRows, type Run, statusOf } from './run.js';

/** The shortest ends of the folders' paths that tell them apart. */
function labelsOf(runs: Run[]): string[] {
  const paths = runs.map(({ folder }) => resolve(folder).split(sep));
  for (let depth = 1; ; depth++) {
    const labels = paths.map((parts) => parts.slice(-depth).join('/'));
    if (new Set(labels).size === runs.length || paths.every(({ length }) => length <= depth)) return labels;
  }
}

/** A page with several runs on the same axes. Nothing is averaged. */
export function overlayPage(runs: Run[]): string {
  const labels = labelsOf(runs);
  const lines = runs.map((run, index): Line => ({
    label: labels[index],
    ...nthStyle(index),
    config: run.config,
    points: (quantity, attempt) => quantity.points(run, attempt),
  }));
  const charts = comparisonCharts(lines);
  const summary = runs.map((run, index) => {
    const last = evalRows(run).at(-1);
    const figures = [
      fixed(last?.step, 0),
      withInterval(last?.verAtK, last?.verAtKInterval),
      fixed(last?.passAtK),
      fixed(last?.meanAttempts),
    ];
    return [labels[index], statusOf(run), evalAttempts(run.config), ...figures];
  });
  const differing = differences(runs.map(({ config }) => config)).map(([key, values]) => [key, ...values]);
  const title = counted(runs.length, 'run');
  return page(title, [
    markup`<h1>${title}</h1>`,
    table(['Run', 'Progress', 'K', 'Last evaluated step', 'Ver@K [95%]', 'pass@K', 'Mean attempts'], summary),
    section(
      'Evaluation',
      note('A band is the 95% interval of one run’s evaluation. It says nothing of the spread between seeds.'),
      chartsIn('Evaluation', charts),
    ),
    diagnosticSections(charts),
    section('Settings that differ', differing.length > 0 ? table(['Setting', ...labels], differing) : note('None.')),
  ]);
}

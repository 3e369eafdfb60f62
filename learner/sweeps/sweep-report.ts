import { counted, fixed, MISSING, withInterval, withK } from '../reports/format.js';
import { type Content, type Markup, markup } from '../reports/markup.js';
import { note, page, section, table } from '../reports/page.js';
import { chartsIn, diagnosticSections, type GroupedChart } from '../reports/quantity-charts.js';
import { settingsView } from '../reports/settings.js';
import { ungradedWarning } from '../reports/training-warnings.js';
import { evalAttempts } from '../runs/config/config.js';
import { armEstimate, contrasts, MEASURES, pairedDifference, stepsToThreshold, thresholdsOf } from './analysis.js';
import type { ArmResult, RunResult } from './results.js';
import type { Estimate } from './student.js';
import { armNames, type Sweep } from './sweep.js';
import { winnerSentence } from './winner.js';

const estimateText = ({ mean, interval }: Estimate, digits?: number): string => withInterval(mean, interval, digits);

function faultWarning(results: RunResult[]): Content {
  const faults = results.flatMap(({ name, fault }) => (fault ? markup`<li>${name}: ${fault}</li>` : []));
  if (faults.length === 0) return undefined;
  return [
    `In no mean below: ${faults.length} of ${counted(results.length, 'run')}. `,
    'If a run failed because its training diverged, the remaining seeds flatter its arm.',
    markup`<ul>${faults}</ul>`,
  ];
}

function differenceRows(arms: ArmResult[], seeds: number): Content[][] {
  return contrasts(arms).map(([arm, against]) => {
    const estimates = MEASURES.map((measure) => pairedDifference(arm, against, measure));
    const cells = estimates.map((estimate) => {
      const [low, high] = estimate.interval ?? [0, 0];
      return low > 0 || high < 0 ? markup`<b>${estimateText(estimate)}</b>` : estimateText(estimate);
    });
    return [arm.label, against.label, `${estimates[0].count} of ${seeds}`, ...cells];
  });
}

function thresholdTable(sweep: Sweep, arms: ArmResult[], ver: string): Markup {
  const rows = thresholdsOf(sweep).flatMap((threshold) =>
    arms.map((arm) => {
      const { steps, reached, median, estimate } = stepsToThreshold(arm, threshold);
      const bySeed = arm.results.map(({ run, fault }) =>
        fault ? MISSING : (steps[arm.finished.indexOf(run)] ?? 'not reached'),
      );
      const middle = median ?? (steps.length > 0 ? 'not reached' : MISSING);
      return [threshold, arm.label, `${reached} of ${steps.length}`, middle, estimateText(estimate, 1), ...bySeed];
    }),
  );
  const seeds = arms[0].results.map(({ run }) => `Seed ${run.config.seed}`);
  return table([`${ver} ≥`, 'Arm', 'Reached', 'Median', 'Mean [95%]', ...seeds], rows);
}

function runRow({ name, run, fault }: RunResult): Content[] {
  const link = fault ? name : markup`<a href="runs/${encodeURIComponent(name)}/report.html">${name}</a>`;
  return [link, ...MEASURES.map((measure) => fixed(fault ? null : measure.of(run))), fault ?? 'finished'];
}

export function sweepPage(sweep: Sweep, arms: ArmResult[], charts: GroupedChart[]): string {
  const { name, seeds, control, variants } = sweep;
  const attempts = variants.map(({ config }) => evalAttempts(config));
  const ver = withK('Ver@K', attempts);
  const measures = MEASURES.map(({ title }) => withK(title, attempts));
  const results = arms.flatMap((arm) => arm.results);
  const varied = Object.keys(variants[0].settings);
  const paired = differenceRows(arms, seeds);
  const { estimator, ...config } = variants[0].config;
  const sections = [
    table(
      ['Arm', 'Seeds', ...measures],
      arms.map((arm) => [
        arm.label,
        `${arm.finished.length} of ${seeds}`,
        ...MEASURES.map((measure) => estimateText(armEstimate(arm, measure))),
      ]),
    ),
    note('Means over seeds, with 95% t intervals. Where only some seeds reached an attempt, its curve is their mean.'),
    control &&
      note(
        'The control has as many steps, with one attempt in its warm start and in RL. It then samples afresh, so ',
        `its ${withK('pass@K', attempts)} stands in the columns and plots of ${ver}.`,
      ),
    section('Evaluation', chartsIn('Evaluation', charts)),
    paired.length > 0 &&
      section(
        'Paired differences',
        note(
          'The first arm minus the second, seed by seed, with 95% t intervals. Bold ones exclude 0. They are not ',
          'corrected for their number: of 20 differences that are truly 0, about one will be bold.',
        ),
        table(['Arm', 'Minus', 'Seeds', ...measures], paired),
      ),
    section(
      'Steps to a threshold',
      note('The first evaluated step at or above it. There is a mean only where every finished run got there.'),
      thresholdTable(sweep, arms, ver),
    ),
    diagnosticSections(charts),
    section('Runs', table(['Run', ...measures, 'Status'], results.map(runRow))),
    section('Config', note('Of the first run, without its estimator.'), settingsView(config)),
  ];
  const varying = varied.length > 0 ? ` · varying ${varied.join(', ')}` : '';
  return page({
    title: name,
    about: `${armNames(sweep).join(', ')} · ${counted(seeds, 'seed')}${varying}`,
    conclusion: winnerSentence(arms),
    warnings: [faultWarning(results), ungradedWarning(results.map(({ run }) => run))],
    sections,
  });
}

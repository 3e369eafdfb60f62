import { readFileSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { sum } from '../../shared/statistics.js';
import { duration } from '../base/duration.js';
import { evalAttempts, warmStartSteps } from '../runs/config/config.js';
import { CONFIG_FILE } from '../runs/store/folder.js';
import type { EvalRow } from '../runs/store/metrics.js';
import { readWarmStart } from '../runs/store/warm-start-log.js';
import { chartGrid } from './chart/render.js';
import type { Evaluation } from './evaluation.js';
import { reasonTable, stagesOf, stageTable, stepTable } from './figure-tables.js';
import { agreementNote, basis } from './findings.js';
import { counted, figureText, fixed, verAtName } from './format.js';
import { type Content, markup } from './markup.js';
import { type Fact, facts, folded, note, type Report, section } from './page.js';
import { chartsIn, diagnosticSections, type GroupedChart, runCharts } from './quantity-charts.js';
import { runConclusion, shippedRow, taskConclusion } from './run-conclusion.js';
import { evaluationOf, evaluationsOf } from './run-evaluations.js';
import { evalRows, isFinished, isFooled, isScored, type Run, statusOf, taskNames, taskRuns, trainRows } from './run.js';
import { settingsView } from './settings.js';
import { capWarning, stallWarning, ungradedWarning } from './training-warnings.js';
import { beforeAndAfter } from './trajectory/before-after.js';

const NO_PASS_AT_K = 'This run has no pass@K to judge its retries by; verk eval measures it.';
const PHASES = ['problems', 'sampling', 'relay', 'update'] as const;

/** What training did to the first attempt, and what the retries cost. */
function costFacts(run: Run): Fact[] {
  const [first, ...later] = evaluationsOf(run);
  if (!first) return [];
  const last = later.at(-1) ?? first;
  const change = (of: (evaluation: Evaluation) => number | null | undefined): string =>
    first === last ? fixed(of(last)) : `${fixed(of(first))} before, ${fixed(of(last))} after`;
  const cost = `${fixed(last.tokensPerSolved, 1)} with retries, ${fixed(last.freshTokensPerSolved, 1)} afresh`;
  const all: (Fact | false)[] = [
    ['First attempt right', change(({ attemptSuccess }) => attemptSuccess?.[0]?.value)],
    isScored(run) && ['Mean score', change(({ meanScore }) => meanScore)],
    isFooled(run) && ['Wrong but accepted', change(({ falseAcceptShare }) => falseAcceptShare)],
    typeof last.tokensPerSolved === 'number' && ['Tokens per solved problem', cost],
  ];
  return all.filter((fact) => fact !== false);
}

function about(run: Run): string {
  const { estimator, maxAttempts, problemsPerStep, groupSize, seed } = run.config;
  const batch = `${counted(problemsPerStep, 'group')} of ${groupSize} a step`;
  return `${taskNames(run)} · ${estimator} · K = ${maxAttempts} · ${batch} · seed ${seed}`;
}

function headline(run: Run): Fact[] {
  const evaluations = evaluationsOf(run);
  const ends = evaluations.filter((_, index) => index === 0 || index === evaluations.length - 1);
  const k = evalAttempts(run.config);
  const last = evaluations.at(-1);
  const stage = (step: number): string =>
    step === 0 && warmStartSteps(run.config) > 0 ? ' (after the warm start)' : '';
  return [
    ...ends.map(({ step, verAtK }): Fact => [
      `${verAtName(k, last)} at step ${step}${stage(step)}, 95% interval`,
      figureText(verAtK),
    ]),
    ...(last?.passAtK ? [[`pass@${k} at step ${last.step}`, fixed(last.passAtK.value)] as const] : []),
    ...costFacts(run),
    ['Progress', isFinished(run) ? `finished, ${counted(run.config.steps, 'step')}` : `unfinished, ${statusOf(run)}`],
    ['Time in RL steps', duration(sum(trainRows(run).map(({ seconds }) => seconds)))],
  ];
}

function phaseChart(run: Run): GroupedChart {
  const rows = trainRows(run);
  const total = sum(rows.map(({ seconds }) => seconds));
  return {
    id: 'phase-seconds',
    group: 'Time',
    title: 'Seconds by phase',
    caption:
      'With each phase’s share of the whole. The phase “relay” is the time spent on the Worker, grading included.',
    limits: [0, Infinity],
    xRange: [0, rows.at(-1)?.step ?? 0],
    series: PHASES.map((phase, colour) => ({
      label: `${phase} ${fixed((100 * sum(rows.map((row) => row.phaseSeconds[phase]))) / total, 0)}%`,
      colour,
      points: rows.map((row) => ({ x: row.step, y: row.phaseSeconds[phase] })),
    })),
  };
}

function warmStartSection({ folder, config }: Run): Content {
  const points = Array.from(readWarmStart(folder), ([x, y]) => ({ x, y })).sort((a, b) => a.x - b.x);
  const chart = { id: 'warm-start-loss', title: 'Loss of the warm start', series: [{ label: '', colour: 0, points }] };
  const caption = 'Cross-entropy on the right answers, for each token.';
  const progress = note(`${points.at(-1)?.x} of ${counted(warmStartSteps(config), 'step')} done.`);
  return points.length > 0 && section('Warm start', progress, chartGrid([{ ...chart, caption }]));
}

function taskSection(part: Run, index: number, shipped: EvalRow | undefined): Content {
  const charts = runCharts(part).map((chart) => ({ ...chart, id: `task-${index}-${chart.id}` }));
  return section(
    `Task ${part.task}`,
    markup`<p>${taskConclusion(part, shipped)}</p>`,
    facts(costFacts(part)),
    stageTable(stagesOf(part)),
    reasonTable(stagesOf(part)),
    chartsIn('Evaluation', charts),
    folded('Every evaluation', stepTable(part)),
    folded('Before and after', beforeAndAfter(part)),
  );
}

function sections(run: Run): Content[] {
  const charts = [...runCharts(run), phaseChart(run)];
  const warmStart = warmStartSection(run);
  const stages = stagesOf(run);
  // The file has the versions too, which the config does not.
  const stored = JSON.parse(readFileSync(join(run.folder, CONFIG_FILE), 'utf8')) as object;
  return [
    run.rows.length === 0 && warmStart,
    stages.length > 0 && section('Stage by stage', stageTable(stages), reasonTable(stages)),
    evalRows(run).length > 0 && [
      section('Evaluation', chartsIn('Evaluation', charts), folded('Every evaluation', stepTable(run))),
      run.config.tasks
        ? taskRuns(run).map((part, index) => taskSection(part, index, shippedRow(run)))
        : section('Before and after', beforeAndAfter(run)),
    ],
    run.rows.length > 0 && warmStart,
    trainRows(run).length > 0 && diagnosticSections(charts),
    section('Config', settingsView(stored)),
  ];
}

export function runReport(run: Run): Report {
  const last = evalRows(run).at(-1);
  return {
    title: basename(resolve(run.folder)),
    about: about(run),
    conclusion: [...runConclusion(run), ...(last && last.passAtK === undefined ? [NO_PASS_AT_K] : [])],
    headline: headline(run),
    basis: last && basis(evaluationOf(last, run.config)),
    warnings: [last && agreementNote(last), last && capWarning(run, last), stallWarning(run), ungradedWarning([run])],
    sections: sections(run),
  };
}

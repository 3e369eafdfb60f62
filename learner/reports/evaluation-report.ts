import { type Chart, pointAt, type Series } from './chart/chart.js';
import { chartGrid } from './chart/render.js';
import type { Estimate, Evaluation, Figures } from './evaluation.js';
import { figureRows, reasonTable, tradeNote, tradeRows } from './figure-tables.js';
import { basis, caveats, conclusion } from './findings.js';
import { counted, figureText, verAtName } from './format.js';
import { note, type Report, section, table } from './page.js';
import { settingsView } from './settings.js';
import { type Examples, examplesView } from './trajectory/examples.js';
import type { ViewSettings } from './trajectory/view.js';

function series(label: string, colour: number, estimates: (Estimate | null)[]): Series {
  const points = estimates.map((estimate, k) => pointAt(k + 1, estimate));
  return { label, colour, dash: colour, points };
}

function charts({ verAt, passAt, attemptSuccess }: Figures): Chart[] {
  return [
    {
      id: 'solved-within',
      title: 'Solved within k attempts',
      caption: 'Ver@k retries after feedback and pass@k samples afresh. Bands are 95% intervals.',
      series: [series('Ver@k', 0, verAt), series('pass@k', 1, passAt)],
      xLabel: 'k',
      limits: [0, 1],
    },
    {
      id: 'attempt-success',
      title: 'Success by attempt',
      caption: 'Of the trajectories that reached the attempt, so later attempts meet harder problems.',
      series: [series('success', 0, attemptSuccess)],
      xLabel: 'attempt',
      limits: [0, 1],
    },
  ];
}

/** Lays out what `verk eval` found. */
export function evaluationReport(
  summary: Evaluation & Figures & { model: string; settings: ViewSettings & { env: string } },
  examples: Examples[],
): Report {
  const { model, settings, problems, trajectories } = summary;
  const k = settings.maxAttempts;
  const [tradeHead, ...trade] = tradeRows(summary);
  return {
    title: `Ver@${k} on ${settings.env}`,
    about: `${model} · ${counted(problems, 'problem')} · ${counted(trajectories, 'graded trajectory', 'graded trajectories')}`,
    conclusion: conclusion(summary),
    headline: [
      [verAtName(k, summary), figureText(summary.verAtK)],
      [`pass@${k}`, figureText(summary.passAtK)],
      ['Paired difference', figureText(summary.difference)],
      ['Mean attempts', figureText(summary.meanAttempts, 2)],
    ],
    basis: basis(summary),
    warnings: caveats(summary),
    sections: [
      section(
        'Figures',
        k > 1 && chartGrid(charts(summary)),
        table(['Figure', 'Value', '95% interval', 'Trajectories'], figureRows(summary)),
        reasonTable([{ ...summary, label: 'Attempts' }]),
      ),
      tradeHead && section('Before a fallback', note(tradeNote(summary)), table(tradeHead, trade)),
      section('Trajectories', examplesView(examples, settings)),
      section('Settings', settingsView(settings)),
    ],
  };
}

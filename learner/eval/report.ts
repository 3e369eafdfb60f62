import { type Chart, pointAt, type Series } from '../reports/chart/chart.js';
import { chartGrid } from '../reports/chart/render.js';
import type { Estimate } from '../reports/evaluation.js';
import { basis, caveats, conclusion } from '../reports/findings.js';
import { counted, figureText } from '../reports/format.js';
import { type Content, markup } from '../reports/markup.js';
import { facts, folded, note, page, section, table, warning } from '../reports/page.js';
import { settingsView } from '../reports/settings.js';
import { figureRows, reasonTable } from '../reports/figure-tables.js';
import { trajectoryView } from '../reports/trajectory/view.js';
import type { SampleTrajectory } from '../runs/store/samples.js';
import type { ProblemResult } from './result.js';
import { storedAttempt } from './stored-results.js';
import type { Summary } from './summary.js';

const EXAMPLES_OF_A_KIND = 5;
const TITLE_CHARACTERS = 100;

const KINDS: [name: string, fits: (attempts: SampleTrajectory['attempts']) => boolean][] = [
  ['Solved after feedback', (attempts) => attempts.length > 1 && attempts[attempts.length - 1].correct],
  ['Never solved', (attempts) => !attempts[attempts.length - 1].correct],
  ['Solved at once', (attempts) => attempts.length === 1 && attempts[0].correct],
];

function series(label: string, colour: number, estimates: (Estimate | null)[]): Series {
  const points = estimates.map((estimate, k) => pointAt(k + 1, estimate));
  return { label, colour, dash: colour, points };
}

function charts({ verAt, passAt, attemptSuccess }: Summary): Chart[] {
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

export interface Examples {
  heading: string;
  shown: (SampleTrajectory & Pick<ProblemResult, 'index' | 'row' | 'place'>)[];
}

/** Copies of the first trajectories of each kind. */
export function examplesOf(results: readonly ProblemResult[]): Examples[] {
  const graded = results.flatMap(({ messages, trajectories, ...where }) =>
    trajectories
      .filter(({ error }) => !error)
      .map(({ problem, attempts }) => ({
        ...where,
        problem,
        attempts: attempts.map(storedAttempt),
        messages: messages[0] && messages,
      })),
  );
  return KINDS.map(([name, fits]) => {
    const ofKind = graded.filter(({ attempts }) => fits(attempts));
    const shown = ofKind.slice(0, EXAMPLES_OF_A_KIND);
    return { heading: `${name}: ${ofKind.length} of ${graded.length}`, shown };
  });
}

function titleOf({ index, place, problem, messages }: Examples['shown'][number]): string {
  const { env, question, ...fields } = problem;
  const asked = typeof question === 'string' ? question : (messages?.at(-1)?.content ?? JSON.stringify(fields));
  const characters = [...asked.replace(/\s+/g, ' ').trim()];
  return `Problem ${index + 1}${place ? ` (${place})` : ''}: ${characters.slice(0, TITLE_CHARACTERS).join('')}${characters.length > TITLE_CHARACTERS ? '…' : ''}`;
}

function examplesView({ heading, shown }: Examples, { task, history, prompts }: Summary['settings']): Content {
  const options = { isOwnTask: task !== undefined, history, reasoningTags: prompts.reasoningTags };
  const views = shown.map((sample) => folded(titleOf(sample), trajectoryView(sample, options)));
  return markup`<h3>${heading}</h3>${views}`;
}

/** The text of report.html. */
export function evalReport(summary: Summary, examples: Examples[]): string {
  const { model, settings, problems, trajectories } = summary;
  const k = settings.maxAttempts;
  const title = `Ver@${k} on ${settings.env}`;
  return page(title, [
    markup`<h1>${title}</h1>`,
    note(
      `${model} · ${counted(problems, 'problem')} · ${counted(trajectories, 'graded trajectory', 'graded trajectories')}`,
    ),
    facts([
      [`Ver@${k}`, figureText(summary.verAtK)],
      [`pass@${k}`, figureText(summary.passAtK)],
      ['Paired difference', figureText(summary.difference)],
      ['Mean attempts', figureText(summary.meanAttempts, 2)],
    ]),
    markup`<p>${conclusion(summary)}</p>`,
    note(basis(summary)),
    caveats(summary).map((caveat) => warning(caveat)),
    section(
      'Figures',
      k > 1 && chartGrid(charts(summary)),
      table(['Figure', 'Value', '95% interval', 'Trajectories'], figureRows(summary)),
      reasonTable([{ ...summary, label: 'Attempts' }]),
    ),
    section(
      'Trajectories',
      note(`The first ${EXAMPLES_OF_A_KIND} of each kind; trajectories.jsonl has all.`),
      examples.map((kind) => examplesView(kind, settings)),
    ),
    section('Settings', settingsView(settings)),
  ]);
}

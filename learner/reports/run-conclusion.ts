// What a run came to: what each stage added or lost, which weights to use, and whether to retry with them.
import { evalAttempts, warmStartSteps } from '../runs/config/config.js';
import { isClearlyWorse, isValidated, ranked, reportedFigure } from '../runs/outcome/best.js';
import { type Change, changeBetween, isLoss } from '../runs/outcome/change.js';
import { keptEvaluations } from '../runs/outcome/chosen-checkpoint.js';
import { collapseIn } from '../runs/outcome/collapse.js';
import type { EvalRow } from '../runs/store/metrics.js';
import { retryConclusion } from './findings.js';
import { counted, fixed, verAtName, withInterval } from './format.js';
import { evalRows, type Run, taskRuns } from './run.js';
import { likelyCause } from './training-warnings.js';

const VERBS: Record<Change['verdict'], string> = {
  gain: 'added',
  open: 'made no clear change',
  'likely loss': 'probably lost',
  loss: 'lost',
};

const forShell = (path: string): string =>
  /^[\w./:\\=@+-]+$/.test(path) ? path : `'${path.replaceAll("'", "'\\''")}'`;

const figureName = (run: Run): string =>
  reportedFigure(run.rows) === 'verAtK' ? verAtName(evalAttempts(run.config), evalRows(run).at(0)) : 'the mean score';
const scoreText = (run: Run, row: EvalRow): string => fixed(row[reportedFigure(run.rows)]);

function stageSentence(run: Run, stage: string, before: EvalRow | undefined, after: EvalRow | undefined): string[] {
  const change = before && after && before !== after && changeBetween(before, after);
  if (!change) return [];
  const { value, interval, verdict } = change;
  const size = isLoss(change) ? withInterval(-value, [-interval[1], -interval[0]]) : withInterval(value, interval);
  const course = `${figureName(run)} went from ${scoreText(run, before)} to ${scoreText(run, after)}`;
  return [`${stage} ${VERBS[verdict]}${verdict === 'open' ? ',' : ''} ${size}: ${course}.`];
}

function stageSentences(run: Run): string[] {
  const evaluations = evalRows(run);
  return [
    ...stageSentence(run, 'The warm start', run.untrained, evaluations[0]),
    ...stageSentence(run, 'RL', evaluations[0], evaluations.at(-1)),
  ];
}

/** The best evaluation whose weights are kept. A folder that has been copied without its checkpoints names its best. */
export const shippedRow = ({ folder, rows }: Run): EvalRow | undefined =>
  keptEvaluations(folder, rows).at(0) ?? ranked(rows).at(0);

function choiceCaveat(run: Run, shipped: EvalRow, last: EvalRow): string[] {
  if (evalRows(run).length < 2) return [];
  if (!isValidated(run.rows))
    return ['That step was chosen on the test problems, so its figure flatters it; data.validation avoids that.'];
  const problems = counted(shipped.validation?.byProblem.length ?? 0, 'validation problem');
  const doubt = changeBetween(shipped, last)?.verdict === 'gain' ? `, and the test favours step ${last.step}` : '';
  return [`That step was chosen on ${problems}${doubt}.`];
}

function shipSentences(run: Run, shipped: EvalRow): string[] {
  const { config, folder, rows } = run;
  const evaluations = evalRows(run);
  const start = run.untrained ?? (warmStartSteps(config) === 0 ? evaluations[0] : undefined);
  if (start && isLoss(changeBetween(start, shipped))) {
    const scores = `${scoreText(run, start)}, and this run's best weights ${scoreText(run, shipped)}`;
    return [`Keep the model that the run began with: it scores ${scores}.`];
  }
  const [best] = ranked(rows);
  const command = `verk export ${forShell(folder)}${shipped.step === rows.at(-1)?.step ? '' : ' --best'}`;
  const stage = warmStartSteps(config) > 0 ? ', the warm start' : ', the model that the run began with';
  return [
    `Use step ${shipped.step}${shipped.step === 0 ? stage : ''}, where ${figureName(run)} is ${scoreText(run, shipped)}: \`${command}\`.`,
    ...(isClearlyWorse(shipped, best) ? [`Step ${best.step} was clearly better, but its weights were not kept.`] : []),
    ...choiceCaveat(run, shipped, evaluations[evaluations.length - 1]),
  ];
}

/** Why the run ended badly, if it did. */
function endingSentences(run: Run): string[] {
  const step = run.rows.at(-1)?.step;
  if (run.failure) {
    const [when, stage] =
      step === undefined ? ['in its warm start', 'warmStart' as const] : [`after step ${step}`, 'update' as const];
    return [
      `The run died ${when}: ${run.failure.message}. Resuming would repeat that.`,
      likelyCause(run.config, stage),
    ];
  }
  if (!collapseIn(run.rows)) return [];
  const stopped = run.config.stopOnCollapse && Number(step) < run.config.steps ? `, so it stopped at step ${step}` : '';
  return [`The run collapsed${stopped}.`, likelyCause(run.config, 'update')];
}

/** One task's part of a mix, with the weights that the whole run ships. */
export function taskConclusion(part: Run, shipped: EvalRow | undefined): string {
  return [...stageSentences(part), retryConclusion(part, shipped?.step) ?? []].flat().join(' ');
}

/** Its paragraphs, of which a run without an evaluation may have none. */
export function runConclusion(run: Run): string[] {
  const shipped = shippedRow(run);
  const [reached, last] = [run.rows, evalRows(run)].map((rows) => rows.at(-1)?.step);
  const pending =
    reached === last || run.failure ? [] : [`Step ${reached} was not evaluated, so this is of step ${last}.`];
  const retries = run.config.tasks
    ? taskRuns(run).flatMap((part) => {
        const own = taskConclusion(part, shipped);
        return own ? `${part.task}: ${own}` : [];
      })
    : (retryConclusion(run, shipped?.step) ?? []);
  return [
    [...endingSentences(run), ...(shipped ? pending : []), ...stageSentences(run)].join(' '),
    shipped ? shipSentences(run, shipped).join(' ') : '',
    retries,
  ]
    .flat()
    .filter(Boolean);
}

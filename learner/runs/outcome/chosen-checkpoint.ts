// Which of a run's checkpoints a command uses.
import { messageOf, VerkError } from '../../../shared/errors.js';
import type { Note } from '../../base/note.js';
import type { Config } from '../config/config.js';
import { bestFolder, type Checkpoint, checkpointAt, checkpointPaths, stepOf } from '../store/checkpoints.js';
import { type EvalRow, type MetricRow, readMetrics } from '../store/metrics.js';
import { isClearlyWorse, ranked, reportedFigure } from './best.js';

/** The evaluations whose weights the run still has, from best to worst. */
export function keptEvaluations(run: string, rows: MetricRow[]): EvalRow[] {
  const steps = [run, bestFolder(run)].flatMap(checkpointPaths).map(stepOf);
  return ranked(rows).filter(({ step }) => steps.includes(step));
}

/** A checkpoint is of use without its metrics. */
function rowsOf(run: string): MetricRow[] {
  try {
    return readMetrics(run);
  } catch {
    return [];
  }
}

function firstWhole(run: string, paths: string[], note: Note): Checkpoint {
  for (const path of new Set(paths)) {
    try {
      return checkpointAt(path);
    } catch (error) {
      note(`${path} is damaged (${messageOf(error)}); falling back.`);
    }
  }
  throw new VerkError('no_checkpoint', `${run} has no whole checkpoint; \`verk resume\` makes one`);
}

function bestCheckpoint(run: string, note: Note): Checkpoint {
  const rows = rowsOf(run);
  const paths = [bestFolder(run), run].flatMap(checkpointPaths);
  const byRank = ranked(rows).flatMap(({ step }) => paths.filter((path) => stepOf(path) === step));
  const checkpoint = firstWhole(run, [...byRank, ...paths], note);
  const { step } = checkpoint.progress;
  const best = ranked(rows).at(0)?.step ?? step;
  if (best !== step)
    note(`The weights of step ${best}, the best, were not kept. The best that were are of step ${step}.`);
  return checkpoint;
}

/** Says how much worse a step is than the best weights that are kept, if that is clear. */
function shortfall(run: string, step: number): string | undefined {
  const rows = rowsOf(run);
  const own = rows.findLast((row) => row.kind === 'eval' && row.step <= step) as EvalRow | undefined;
  const [best] = ranked(rows);
  if (!own || own === best || !isClearlyWorse(own, best)) return undefined;
  const figure = reportedFigure(rows);
  const [is, was] = [own, best].map((row) => row[figure]?.toFixed(3));
  return `${run} is clearly worse at step ${own.step} than at step ${best.step}: it scores ${is} against ${was}.`;
}

/** The last whole checkpoint, with a warning if that is clearly worse, or with `best` that of the best evaluation. */
export function chosenCheckpoint(run: string, { best = false }, note: Note): Checkpoint {
  if (best) return bestCheckpoint(run, note);
  const checkpoint = firstWhole(run, checkpointPaths(run), note);
  const worse = shortfall(run, checkpoint.progress.step);
  if (worse) note(`Warning: ${worse} This is its last checkpoint; --best takes the best that it kept.`);
  return checkpoint;
}

/** For a new run: the last checkpoint, unless that is clearly worse than the best. */
export function checkpointToGoOnFrom(run: string, note: Note): Checkpoint {
  const last = firstWhole(run, checkpointPaths(run), note);
  const worse = shortfall(run, last.progress.step);
  if (worse) note(worse);
  return worse ? bestCheckpoint(run, note) : last;
}

/** The weights of an earlier run that a config starts from, if it does. */
export function startingCheckpoint({ model: { checkpoint: path } }: Config): Checkpoint | undefined {
  try {
    return path === undefined ? undefined : checkpointAt(path);
  } catch (error) {
    throw new VerkError('no_checkpoint', `model.path: its checkpoint ${path} is gone or damaged: ${messageOf(error)}`);
  }
}

/** A run's chosen checkpoint. Without a `folder`, it is that which the config starts from, if any. */
export function checkpointOf(
  saved: { config: Config; folder?: string; best?: boolean },
  note: Note,
): Checkpoint | undefined {
  return saved.folder === undefined ? startingCheckpoint(saved.config) : chosenCheckpoint(saved.folder, saved, note);
}

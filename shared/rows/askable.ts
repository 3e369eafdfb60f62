// A row of a data set as a problem that a model can be asked.
import type { Problem } from '../environments/environment.js';
import { goldOfSolution } from '../environments/math/gold.js';
import { asProblem } from '../environments/task.js';
import { emptyAttempt, parseProblem } from '../environments/verify.js';
import { chatFieldsOf } from './chat.js';
import { Cells, type Columns } from './columns.js';
import type { Origin } from './gold.js';
import { hasNullKey, PADDING_WARNING } from './padding.js';
import { problemCells, problemOf, type ProblemOptions } from './row-problem.js';
import { isRecord, taskFieldsOf } from './record.js';
import { isRow, type Row } from './row.js';

export function builtInProblem(
  cells: Cells,
  options: ProblemOptions & { liveCheck?: boolean },
): { problem: Problem; warnings: string[] } {
  const { environment, problem: found, warnings } = problemOf(cells, options, { isAsked: true });
  const { solution, ...fields } = found;
  const { problem } = parseProblem({
    ...fields,
    ...(options.liveCheck && { liveCheck: true }),
    ...(typeof solution === 'string' && { answer: goldOfSolution(solution) }),
  });
  // Both throw if the problem is broken, which is better found now than hours into a run.
  environment.chat?.statement(problem);
  environment.verify(problem, emptyAttempt(environment, problem));
  return { problem, warnings: [...warnings, environment.caveat?.(problem) ?? []].flat() };
}

/**
 * verk cannot know what a task's fields mean, so the row is the problem, unless it holds a whole one of that task.
 * For the same reason padding is told and not undone.
 */
export function askableTask(env: string, row: Row, { isPadded }: Origin): { problem: Problem; warnings: string[] } {
  const fields = isRow(row.problem) && row.problem.env === env ? row.problem : isRecord(row) ? taskFieldsOf(row) : row;
  return {
    problem: asProblem(env, fields),
    warnings: isPadded && hasNullKey(Object.values(fields)) ? [PADDING_WARNING] : [],
  };
}

/** A row for a check is read as for `chat`, and keeps its other columns for the check's rules. */
export function askableRequest(
  env: string,
  cells: Cells,
  options: Origin & { columns?: Columns; isAsked: boolean },
): { problem: Problem; warnings: string[] } {
  const { fields, warnings } = chatFieldsOf(problemCells(cells), options);
  const { env: label, ...own } = fields;
  const { environment, problem } = parseProblem({ ...own, env: 'chat' });
  environment.verify(problem, '');
  return { problem: asProblem(env, label === 'chat' ? own : fields), warnings };
}

export function askableRow(
  cells: Cells,
  options: ProblemOptions & { env: string; isOwnTask?: boolean; isCheck?: boolean; liveCheck?: boolean },
): { problem: Problem; warnings: string[] } {
  const { env, isOwnTask, isCheck } = options;
  const { row } = cells;
  if (!isOwnTask)
    return builtInProblem(env !== 'chat' && isRecord(row) ? new Cells(taskFieldsOf(row)) : cells, options);
  return isCheck ? askableRequest(env, cells, { ...options, isAsked: true }) : askableTask(env, cells.row, options);
}

// A row of a data set as a problem that a model can be asked.
import type { Problem } from '../environments/environment.js';
import { goldOfSolution } from '../environments/math/gold.js';
import { asProblem } from '../environments/task.js';
import { emptyAttempt, parseProblem } from '../environments/verify.js';
import type { Cells } from './columns.js';
import type { Origin } from './gold.js';
import { hasNullKey, PADDING_WARNING } from './padding.js';
import { problemOf, type ProblemOptions } from './row-problem.js';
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
  const fields = isRow(row.problem) && row.problem.env === env ? row.problem : row;
  return {
    problem: asProblem(env, fields),
    warnings: isPadded && hasNullKey(Object.values(fields)) ? [PADDING_WARNING] : [],
  };
}

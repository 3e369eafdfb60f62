// A row of a data set as a problem that a model can be asked.
import type { Problem } from '../environments/environment.js';
import { goldOfSolution } from '../environments/math/gold.js';
import { asProblem } from '../environments/task.js';
import { emptyAttempt, parseProblem } from '../environments/verify.js';
import type { Cells, Columns } from './columns.js';
import { questionOf } from './question.js';
import { hasField, problemCells, problemOf, type ProblemOptions } from './row-problem.js';
import { isRow, type Row } from './row.js';

function questionIn(row: Cells, columns: Columns): string {
  const cells = columns.question === undefined ? problemCells(row) : row;
  const candidates = cells.all('question', columns);
  if (candidates.length === 0) throw cells.missing('question', columns, 'name it with the question column setting');
  const filled = candidates.find(({ value }) => value !== null && value !== '');
  return filled ? questionOf(filled) : '';
}

export function builtInProblem(cells: Cells, options: ProblemOptions): Problem {
  const { environment, problem: found } = problemOf(cells, options);
  const { solution, ...fields } = found;
  const { problem } = parseProblem({
    ...fields,
    ...(hasField(environment, 'question') && { question: questionIn(cells, options.columns) }),
    ...(typeof solution === 'string' && { answer: goldOfSolution(solution) }),
  });
  // Both throw if the problem is broken, which is better found now than hours into a run.
  environment.chat?.statement(problem);
  environment.verify(problem, emptyAttempt(environment, problem));
  return problem;
}

/** verk cannot know what a task's fields mean, so the row is the problem, unless it holds a whole one of that task. */
export function taskProblem(env: string, row: Row): Problem {
  return asProblem(env, isRow(row.problem) && row.problem.env === env ? row.problem : row);
}

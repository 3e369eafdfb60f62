import type { Problem } from '../../shared/environments/environment.js';
import { environmentNamed } from '../../shared/environments/registry.js';
import { VerkError } from '../../shared/errors.js';
import { builtInProblem, taskProblem } from '../../shared/rows/askable.js';
import { solutionOf } from '../../shared/rows/gold.js';
import { problemCells } from '../../shared/rows/row-problem.js';
import { describePlace, TASK_READING } from './entry.js';
import { interpretRows } from './interpret.js';
import { nameOf } from './read.js';

export interface ProblemsRead {
  problems: Problem[];
  /** If asked for, the worked solutions of the problems that have one. Nothing has checked them. */
  solutions?: Map<Problem, string>;
  skipped: { where: string; message: string }[];
}

/** The problems of a file or folder that can be both asked and graded, in order, and the rows that cannot. */
export async function readProblems(
  path: string,
  options: {
    env: string;
    isOwnTask?: boolean;
    columns?: { question?: string; answer?: string };
    withSolutions?: boolean;
  },
): Promise<ProblemsRead> {
  const { isOwnTask, columns = {} } = options;
  const env = isOwnTask ? options.env : environmentNamed(options.env).name;
  if (isOwnTask && (columns.question ?? columns.answer) !== undefined) {
    throw new VerkError(
      'invalid_option',
      'a task gets each row as it is, so no question or answer column can be named',
    );
  }
  const problems: Problem[] = [];
  const solutions = options.withSolutions ? new Map<Problem, string>() : undefined;
  const skipped: ProblemsRead['skipped'] = [];
  const rows = interpretRows(path, { columns, ...(isOwnTask && TASK_READING) }, (cells, decimalMark) => {
    const problem = isOwnTask
      ? taskProblem(env, cells.row)
      : builtInProblem(cells, { env, columns, decimalMark, answerSetting: 'the answer column setting' });
    const solution = solutions && (solutionOf(problemCells(cells), columns) ?? solutionOf(cells, columns));
    if (solution !== undefined) solutions?.set(problem, solution);
    return problem;
  });
  for await (const row of rows) {
    if ('value' in row) problems.push(row.value);
    else skipped.push({ where: describePlace(row.place), message: row.fault.message });
  }
  if (problems.length > 0) return { problems, solutions, skipped };
  const [{ where, message }] = skipped;
  throw new VerkError('no_problems', `${nameOf(path)}: no row is a usable ${env} problem; ${where}: ${message}`);
}

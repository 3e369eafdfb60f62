import type { Problem } from '../../shared/environments/environment.js';
import { goldOfSolution } from '../../shared/environments/math/gold.js';
import { environmentNamed } from '../../shared/environments/registry.js';
import { parseProblem } from '../../shared/environments/verify.js';
import { VerkError } from '../../shared/errors.js';
import type { Cells, Columns } from './columns.js';
import { describePlace } from './entry.js';
import { solutionOf } from './gold.js';
import { interpretRows } from './interpret.js';
import { questionOf } from './question.js';
import { nameOf } from './read.js';
import { hasField, problemCells, problemOf, type ProblemOptions } from './row-problem.js';

function questionIn(row: Cells, columns: Columns): string {
  const cells = columns.question === undefined ? problemCells(row) : row;
  const candidates = cells.all('question', columns);
  if (candidates.length === 0) throw cells.missing('question', columns, 'name it with the question column setting');
  const filled = candidates.find(({ value }) => value !== null && value !== '');
  return filled ? questionOf(filled) : '';
}

function promptableProblem(cells: Cells, options: ProblemOptions): Problem {
  const { environment, problem: found } = problemOf(cells, options);
  const { solution, ...fields } = found;
  const { problem } = parseProblem({
    ...fields,
    ...(hasField(environment, 'question') && { question: questionIn(cells, options.columns) }),
    ...(typeof solution === 'string' && { answer: goldOfSolution(solution) }),
  });
  // Both throw if the problem is broken, which is better found now than hours into a run.
  environment.chat?.statement(problem);
  environment.verify(problem, environment.chat ? '' : []);
  return problem;
}

export interface ProblemsRead {
  problems: Problem[];
  /** If asked for, the worked solutions of the problems that have one. Nothing has checked them. */
  solutions?: Map<Problem, string>;
  skipped: { where: string; message: string }[];
}

/** The problems of a file or folder that can be both asked and graded, in order, and the rows that cannot. */
export async function readProblems(
  path: string,
  options: { env: string; columns?: { question?: string; answer?: string }; withSolutions?: boolean },
): Promise<ProblemsRead> {
  const { name: env } = environmentNamed(options.env);
  const { columns = {} } = options;
  const problems: Problem[] = [];
  const solutions = options.withSolutions ? new Map<Problem, string>() : undefined;
  const skipped: ProblemsRead['skipped'] = [];
  const rows = interpretRows(path, { columns }, (cells, decimalMark) => {
    const problem = promptableProblem(cells, { env, columns, decimalMark, answerSetting: 'the answer column setting' });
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

import { chunks } from '../../shared/arrays.js';
import type { VerkClient } from '../../shared/client.js';
import type { Problem } from '../../shared/environments/environment.js';
import { environmentNamed } from '../../shared/environments/registry.js';
import { VerkError } from '../../shared/errors.js';
import { spokenForm } from '../../shared/message.js';
import { fromWire } from '../../shared/openai/messages.js';
import { askableRow } from '../../shared/rows/askable.js';
import { Cells, type Columns } from '../../shared/rows/columns.js';
import { solutionOf } from '../../shared/rows/gold.js';
import { isRecord, labellerOf, taskFieldsOf } from '../../shared/rows/record.js';
import { problemCells, problemOf } from '../../shared/rows/row-problem.js';
import type { Row } from '../../shared/rows/row.js';
import type { Prompts } from '../../shared/schemas/wording.js';
import type { Note } from '../base/note.js';
import { describePlace, TASK_READING } from './entry.js';
import { interpretRows } from './interpret.js';
import { nameOf } from './read.js';
import { WarningCount } from './warnings.js';

const SHOWN_CHARACTERS = 2000;
const TRIED_PROBLEMS = 128;

/** Whether so many rows are faulty that the rest would be no fair sample. Fewer than five may be bad luck. */
const isTooMany = (faults: number, total: number): boolean => faults >= 5 && faults > total / 5;

export interface ProblemsRequest {
  env: string;
  isOwnTask?: boolean;
  /** Whether that task is a check, whose rows are chats. */
  isCheck?: boolean;
  columns?: { question?: string; answer?: string };
  withSolutions?: boolean;
  /** Gives every `code` problem its live check. */
  liveCheck?: boolean;
  withRows?: boolean;
  /** What the user would name the answer column with. */
  answerSetting?: string;
  /** Told what was read, skipped and found doubtful. */
  note?: Note;
}

export interface ProblemsRead {
  problems: Problem[];
  /** If asked for, the worked solutions of the problems that have one. Nothing has checked them. */
  solutions?: Map<Problem, string>;
  /** If asked for, the row of each problem, and where that is. */
  rows?: Map<Problem, { row: Row; place?: string }>;
  skipped: { where: string; message: string }[];
}

/** The problems of a file or folder that can be both asked and graded, in order, and the rows that cannot. */
export async function readProblems(path: string, options: ProblemsRequest): Promise<ProblemsRead> {
  const { isOwnTask, isCheck, liveCheck, columns = {}, answerSetting = 'data.answerColumn', note = () => {} } = options;
  const env = isOwnTask ? options.env : environmentNamed(options.env).name;
  if (isOwnTask && !isCheck && (columns.question ?? columns.answer) !== undefined) {
    throw new VerkError(
      'invalid_option',
      'a task gets each row as it is, so no question or answer column can be named',
    );
  }
  const isChat = isOwnTask ? isCheck : env === 'chat';
  const problems: Problem[] = [];
  const solutions = options.withSolutions ? new Map<Problem, string>() : undefined;
  const rows: ProblemsRead['rows'] = options.withRows ? new Map() : undefined;
  const skipped: ProblemsRead['skipped'] = [];
  const doubts = new WarningCount();
  const labels = new Set<string>();
  const entries = interpretRows(path, { columns, ...((isOwnTask || isChat) && TASK_READING) }, (cells, origin) => {
    const read = askableRow(cells, { env, isOwnTask, isCheck, columns, ...origin, answerSetting, liveCheck });
    const labelledBy = labellerOf(cells.row);
    if (labelledBy) read.problem.labelledBy = labelledBy;
    const served = isRecord(cells.row) ? new Cells(taskFieldsOf(cells.row)) : cells;
    // A chat's answer is its solution.
    const solution =
      solutions && !isChat ? (solutionOf(problemCells(served), columns) ?? solutionOf(cells, columns)) : undefined;
    if (solution !== undefined) solutions?.set(read.problem, solution);
    rows?.set(read.problem, { row: cells.row });
    const label = problemCells(cells).row.env;
    if (typeof label === 'string' && label !== '' && !(isChat && label === 'chat')) labels.add(label);
    return read;
  });
  for await (const entry of entries) {
    const where = describePlace(entry.place);
    if ('fault' in entry) skipped.push({ where, message: entry.fault.message });
    else {
      problems.push(entry.value.problem);
      Object.assign(rows?.get(entry.value.problem) ?? {}, { place: where });
      doubts.add(entry.value.warnings, where);
    }
  }
  if (problems.length === 0) {
    const [{ where, message }] = skipped;
    throw new VerkError('no_problems', `${nameOf(path)}: no row is a usable ${env} problem; ${where}: ${message}`);
  }
  // A task's rows may have a field of their own called env. If some rows name the task there, the others are not its own.
  const others = [...labels]
    .filter((label) => label !== env)
    .slice(0, 5)
    .map((label) => JSON.stringify(label))
    .join(', ');
  if (others && labels.has(env)) {
    throw new VerkError(
      'bad_file',
      `${nameOf(path)}: beside rows of ${env}, it has rows whose env is ${others}; give each its own file`,
    );
  }
  if (others) note(`Warning: the rows of ${path} give their env as ${others}, and are read as problems of ${env}.`);
  for (const { where, message } of skipped.slice(0, 10)) note(`Skipped ${where} of ${path}: ${message}`);
  note(`Read ${problems.length} problems from ${path}${skipped.length ? `; skipped ${skipped.length}` : ''}.`);
  for (const line of doubts.lines(problems.length)) note(line);
  return { problems, solutions, rows, skipped };
}

/** The environment whose fields a file's first usable row has. */
export async function environmentOfFile(path: string, columns: Columns): Promise<string> {
  const options = { columns, answerSetting: '--answer-column' };
  for await (const row of interpretRows(path, options, (cells, origin) =>
    problemOf(cells, { ...options, ...origin }),
  )) {
    if ('value' in row) return row.value.environment.name;
  }
  throw new VerkError('no_problems', `${nameOf(path)}: no row shows its task; name it with --env`);
}

/** Without the characters that would command a terminal. */
export const printable = (text: string): string => text.replace(/[^\P{Cc}\n\t]/gu, '\uFFFD');

/**
 * Poses problems from all over a file, and refuses one that has many which cannot be asked. It then shows the first,
 * since a question that was cut in reading shows there and in no figure.
 */
export async function showFirst(client: VerkClient, problems: Problem[], prompts: Prompts, note: Note): Promise<void> {
  const tried = problems.filter((_, index) => index % Math.ceil(problems.length / TRIED_PROBLEMS) === 0);
  const posed = await Promise.all(chunks(tried, 16).map((part) => client.prompts({ problems: part, prompts })));
  const all = posed.flatMap((reply) => reply.prompts);
  const faults = all.flatMap((each) => ('error' in each ? each.error.message : []));
  if (isTooMany(faults.length, all.length)) {
    throw new VerkError(
      'bad_file',
      `${faults.length} of ${all.length} problems tried cannot be asked, the first because: ${faults[0]}`,
    );
  }
  const [prompt] = all;
  if ('error' in prompt) return;
  const tools = prompt.tools && `Tools: ${prompt.tools.map((tool) => tool.function?.name ?? tool.type).join(', ')}`;
  const text = [tools ?? [], ...prompt.messages.map(fromWire).map(spokenForm)].flat().join('\n\n');
  const shown = text.length > SHOWN_CHARACTERS ? `${text.slice(0, SHOWN_CHARACTERS)} ...` : text;
  note(`The first problem, as it will be asked:\n${printable(shown).replace(/^/gm, '  | ')}`);
}

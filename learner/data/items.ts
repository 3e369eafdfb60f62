import { environmentNamed } from '../../shared/environments/registry.js';
import { VerkError } from '../../shared/errors.js';
import { type VerifyItem, verifyItemSchema } from '../../shared/schemas/verify.js';
import { parseOrThrow } from '../../shared/validation.js';
import { agreed, type Cell, type Cells, type Columns, plainName, unpacked } from '../../shared/rows/columns.js';
import { badRow, isRow } from '../../shared/rows/row.js';
import type { DecimalMark } from '../../shared/rows/gold.js';
import { type Interpreted, type InterpretOptions, interpretRows } from './interpret.js';
import { contentOf, messagesIn } from '../../shared/rows/messages.js';
import { hasField, problemOf } from '../../shared/rows/row-problem.js';
import { taskProblem } from '../../shared/rows/askable.js';
import { TASK_READING } from './entry.js';

export interface ItemOptions extends InterpretOptions {
  env?: string;
  /** Present if `env` is the user's own. */
  task?: { name: string };
  /** For problems that state none. */
  tolerance?: number;
  decimalMark?: DecimalMark;
}

const REMEDY = 'name it with --response-column';

function responseText({ name, value }: Cell): unknown {
  // Text is graded as it stands, even if it reads as JSON: a policy must not choose how it is read.
  if (typeof value === 'string' || typeof value === 'number') return String(value);
  const last = messagesIn(value)?.at(-1);
  if (last?.role === 'assistant') return contentOf(last, name);
  if (last) throw badRow(`${name}: the last message is not the assistant's`);
  if (!Array.isArray(value) || typeof value[0] !== 'string') throw badRow(`${name}: must be text or chat messages`);
  if (value.length === 1) return value[0];
  throw badRow(`${name}: holds ${value.length} responses; pick one, as in --response-column ${name}.0`);
}

function responseOf(cells: Cells, isText: boolean, columns: Columns): unknown {
  const candidates = cells.all('response', columns);
  if (candidates.length === 0) {
    const hint = cells.get('solution') ? ', or grade the reference solutions with --response-column solution' : '';
    throw cells.missing('response', columns, REMEDY + hint);
  }
  // Without a chat format the response is a list of states, which a table holds as JSON.
  const read = (cell: Cell): unknown => (isText ? responseText(cell) : unpacked(cell.value));
  const responses = candidates.filter(({ value }) => value !== null).map((cell) => ({ ...cell, value: read(cell) }));
  if (responses.length === 0) throw badRow(`${candidates[0].name}: is null, so there is no response to grade`);
  return agreed(responses, 'response', REMEDY);
}

const isStateList = (value: unknown): boolean => Array.isArray(value) && typeof value[0] === 'number';

/** The problem is the rest of the row, with the fields of a nested `problem` brought to the top. */
function taskItem(cells: Cells, { name }: Required<ItemOptions>['task'], given: Columns): VerifyItem {
  // A task's own fields may well be called "output" or "prediction".
  const columns = {
    ...given,
    response: given.response ?? (cells.get('response') === undefined ? undefined : 'response'),
  };
  const response = responseOf(cells, !isStateList(cells.all('response', columns)[0]?.value), columns);
  const responseNames = cells.all('response', columns).map((cell) => plainName(cell.name));
  const row = Object.fromEntries(Object.entries(cells.row).filter(([key]) => !responseNames.includes(plainName(key))));
  const problem = taskProblem(name, { ...row, ...(isRow(row.problem) && row.problem) });
  return parseOrThrow(verifyItemSchema, { problem, response }, { code: 'invalid_response' });
}

/** Streams a file's rows as items of `/v1/verify`. */
export function readItems(path: string, options: ItemOptions): AsyncGenerator<Interpreted<VerifyItem>> {
  const { env, task, columns, tolerance } = options;
  if (task) {
    const unused = Object.entries({ tolerance, 'answer-column': columns.answer, 'decimal-mark': options.decimalMark });
    const [flag] = unused.find(([, value]) => value !== undefined) ?? [];
    if (flag) throw new VerkError('invalid_option', `--${flag} does not apply to a task, which gets each row as it is`);
    return interpretRows(path, { ...options, ...TASK_READING }, (cells) => taskItem(cells, task, columns));
  }
  if (env !== undefined && !hasField(environmentNamed(env), 'tolerance') && tolerance !== undefined) {
    throw new VerkError('invalid_option', `--tolerance does not apply to ${env}`);
  }
  return interpretRows(path, options, (cells, evidentMark) => {
    const decimalMark = options.decimalMark ?? evidentMark;
    const { environment, problem } = problemOf(cells, { env, columns, decimalMark, answerSetting: '--answer-column' });
    if (tolerance !== undefined && hasField(environment, 'tolerance')) problem.tolerance ??= tolerance;
    // The Worker's limits apply here too, so that both ways of grading agree.
    const item = { problem, response: responseOf(cells, environment.chat !== undefined, columns) };
    return parseOrThrow(verifyItemSchema, item, { code: 'invalid_response' });
  });
}

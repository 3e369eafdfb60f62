import type { Environment, Problem } from '../../shared/environments/environment.js';
import { type ReasoningTags, withThinkTags } from '../../shared/environments/reasoning.js';
import { environmentNamed } from '../../shared/environments/registry.js';
import { VerkError } from '../../shared/errors.js';
import { type VerifyItem, verifyItemSchema } from '../../shared/schemas/verify.js';
import { parseOrThrow } from '../../shared/validation.js';
import { agreed, type Cell, type Cells, type Columns, plainName, unpacked } from '../../shared/rows/columns.js';
import { badRow, isRow } from '../../shared/rows/row.js';
import type { DecimalMark, Origin } from '../../shared/rows/gold.js';
import { type Interpreted, type InterpretOptions, interpretRows } from './interpret.js';
import { contentOf, messagesIn } from '../../shared/rows/messages.js';
import { completed, isMxeval } from '../../shared/rows/mxeval.js';
import { hasField, problemOf } from '../../shared/rows/row-problem.js';
import { askableRequest, askableTask } from '../../shared/rows/askable.js';
import { replyIn } from '../../shared/rows/chat.js';
import { TASK_READING } from './entry.js';

export interface ItemOptions extends InterpretOptions {
  env?: string;
  /** Present if `env` is the user's own. */
  task?: { name: string; needsAnswer?: boolean };
  /** For problems that state none. */
  tolerance?: number;
  decimalMark?: DecimalMark;
  reasoningTags?: ReasoningTags;
}

const REMEDY = 'name it with --response-column';

/** A row's problem and each response to it. */
export interface RowItems {
  items: (VerifyItem | { fault: VerkError })[];
  warnings: string[];
}

function responseText({ name, value }: Cell): unknown {
  // Text is graded as it stands, even if it reads as JSON: a policy must not choose how it is read.
  if (typeof value === 'string' || typeof value === 'number') return String(value);
  if (value === null) throw badRow(`${name}: is null, so there is no response to grade`);
  const last = messagesIn(value)?.at(-1);
  if (last?.role === 'assistant') return contentOf(last, name);
  throw badRow(last ? `${name}: the last message is not the assistant's` : `${name}: must be text or chat messages`);
}

const isStateList = (value: unknown): boolean => Array.isArray(value) && typeof value[0] === 'number';

/** The cell of each response, however deep the lists that hold them. */
function samplesIn({ name, value }: Cell, isText: boolean): Cell[] {
  const messages = typeof value === 'string' ? undefined : messagesIn(value);
  const isChat = messages && (messages.length === 1 || messages.some(({ role }) => role !== 'assistant'));
  if (!Array.isArray(value) || value.length === 0 || isChat || (!isText && isStateList(value)))
    return [{ name, value }];
  return value.flatMap((each, index) => samplesIn({ name: `${name}.${index}`, value: each }, isText));
}

function responseCells(cells: Cells, isText: boolean, columns: Columns): Cell[] {
  const usual = cells.all('response', columns);
  // Qwen's evaluation files keep the responses under this name.
  const code = columns.response === undefined && cells.get('gt_cot') !== undefined ? cells.get('code') : undefined;
  const candidates = usual.length === 0 && code !== undefined ? [{ name: 'code', value: code }] : usual;
  if (candidates.length === 0) {
    const hint = cells.get('solution') ? ', or grade the reference solutions with --response-column solution' : '';
    throw cells.missing('response', columns, REMEDY + hint);
  }
  const filled = candidates
    .filter(({ value }) => value !== null)
    .map((cell) => ({ ...cell, value: samplesIn(cell, isText) }));
  if (filled.length === 0) throw badRow(`${candidates[0].name}: is null, so there is no response to grade`);
  const written = (samples: Cell[]): string =>
    JSON.stringify(samples.map((cell) => (isText ? responseText(cell) : cell.value)));
  return agreed(filled, 'response', REMEDY, (a, b) => written(a) === written(b)) ?? [];
}

/** Without a chat format the response is a list of states, which a table holds as JSON. */
function itemsOf(problem: Problem, samples: Cell[], isText: boolean, warnings: string[] = []): RowItems {
  const items = samples.map((cell) => {
    try {
      // The Worker's limits apply here too, so that both ways of grading agree.
      const item = { problem, response: isText ? responseText(cell) : unpacked(cell.value) };
      return parseOrThrow(verifyItemSchema, item, { code: 'invalid_response' });
    } catch (error) {
      if (error instanceof VerkError) return { fault: error };
      throw error;
    }
  });
  return { items, warnings };
}

/** The problem is the rest of the row, with the fields of a nested `problem` brought to the top. */
function taskItem(cells: Cells, { name }: Required<ItemOptions>['task'], given: Columns, origin: Origin): RowItems {
  // A task's own fields may well be called "output" or "prediction".
  const columns = {
    ...given,
    response: given.response ?? (cells.get('response') === undefined ? undefined : 'response'),
  };
  const isText = !isStateList(cells.all('response', columns)[0]?.value);
  const samples = responseCells(cells, isText, columns);
  const responseNames = cells.all('response', columns).map((cell) => plainName(cell.name));
  const row = Object.fromEntries(Object.entries(cells.row).filter(([key]) => !responseNames.includes(plainName(key))));
  const { problem, warnings } = askableTask(name, { ...row, ...(isRow(row.problem) && row.problem) }, origin);
  return itemsOf(problem, samples, isText, warnings);
}

/** The reply to a chat is a message, which may have tool calls. */
function chatItem(
  cells: Cells,
  { problem, warnings }: Pick<RowItems, 'warnings'> & { problem: Problem },
  columns: Columns,
): RowItems {
  const [cell] = cells.all('response', columns);
  if (!cell) throw cells.missing('response', columns, REMEDY);
  const samples = Array.isArray(cell.value) ? cell.value : [cell.value];
  const items = samples.map((sample) => {
    const response = sample === '' ? sample : replyIn(sample, cell.name);
    if (response === undefined) throw badRow(`${cell.name}: is null, so there is no response to grade`);
    return parseOrThrow(verifyItemSchema, { problem, response }, { code: 'invalid_response' });
  });
  return { items, warnings };
}

/** A broken problem has none: its verdict says what is wrong. */
function caveatsOf(environment: Environment, problem: Problem): string[] {
  try {
    return [environment.caveat?.(problem) ?? []].flat();
  } catch (error) {
    if (error instanceof VerkError) return [];
    throw error;
  }
}

function rowItems(path: string, options: ItemOptions): AsyncGenerator<Interpreted<RowItems>> {
  const { env, task, columns, tolerance } = options;
  if (task) {
    const unused = Object.entries({ tolerance, 'answer-column': columns.answer, 'decimal-mark': options.decimalMark });
    const [flag] = unused.find(([, value]) => value !== undefined) ?? [];
    if (flag) throw new VerkError('invalid_option', `--${flag} does not apply to a task, which gets each row as it is`);
    return interpretRows(path, { ...options, ...TASK_READING }, (cells, origin) =>
      task.needsAnswer === undefined
        ? taskItem(cells, task, columns, origin)
        : chatItem(cells, askableRequest(task.name, cells, { ...origin, isAsked: false }), columns),
    );
  }
  if (env !== undefined && !hasField(environmentNamed(env), 'tolerance') && tolerance !== undefined) {
    throw new VerkError('invalid_option', `--tolerance does not apply to ${env}`);
  }
  return interpretRows(path, options, (cells, origin) => {
    const reading = { ...origin, decimalMark: options.decimalMark ?? origin.decimalMark };
    const { environment, problem, warnings } = problemOf(cells, {
      env,
      columns,
      ...reading,
      answerSetting: '--answer-column',
    });
    if (environment.name === 'chat') return chatItem(cells, { problem, warnings }, columns);
    if (tolerance !== undefined && hasField(environment, 'tolerance')) problem.tolerance ??= tolerance;
    const isText = environment.chat !== undefined;
    const samples = responseCells(cells, isText, columns).map(({ name, value }) => ({
      name,
      value: problem.env === 'code' && isMxeval(cells) && typeof value === 'string' ? completed(cells, value) : value,
    }));
    return itemsOf(problem, samples, isText, [...warnings, ...caveatsOf(environment, problem)]);
  });
}

/** Streams a file's rows as items of `/v1/verify`. */
export async function* readItems(path: string, options: ItemOptions): AsyncGenerator<Interpreted<RowItems>> {
  for await (const row of rowItems(path, options)) {
    for (const item of 'value' in row ? row.value.items : []) {
      if ('response' in item) item.response = withThinkTags(item.response, options.reasoningTags);
    }
    yield row;
  }
}

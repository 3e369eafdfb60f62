// A row as a chat request with its right reply: OpenAI's fine-tuning form, a logged request and response, or TRL's form.
import { VerkError } from '../errors.js';
import { stringifyWithDigits } from '../json-numbers.js';
import { Cells, type Columns } from './columns.js';
import { parseJsonValues } from './exact-json.js';
import type { Origin } from './gold.js';
import { hasNullKey, PADDING_WARNING } from './padding.js';
import { isRecord, problemSentIn } from './record.js';
import { badRow, isRow, type Row } from './row.js';

const REQUEST_FIELDS = ['tool_choice', 'parallel_tool_calls', 'response_format', 'rewardAccepted'];
/** A check is given a row's other columns too, but these have become the problem's own fields. */
const READ_COLUMNS = ['request', 'response', 'functions', 'prompt', 'completion'];
/** Those of a record that say how its chat went, which a check did not know when it served it. */
const RECORD_COLUMNS = ['id', 'time', 'verk'];

/** A table holds a nested value as JSON text, and a missing one as null or as nothing. */
function valueOf(cell: unknown): unknown {
  if (typeof cell !== 'string') return cell ?? undefined;
  if (/^(?:true|false)$/i.test(cell)) return /t/i.test(cell);
  if (!/^\s*[[{]/.test(cell)) return cell === '' ? undefined : cell;
  try {
    return parseJsonValues(cell);
  } catch {
    return cell;
  }
}

function withoutNullKeys(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withoutNullKeys);
  if (!isRow(value)) return value;
  return Object.fromEntries(
    Object.entries(value).flatMap(([key, each]) => (each === null ? [] : [[key, withoutNullKeys(each)]])),
  );
}

const isMessage = (value: unknown): value is Row => isRow(value) && typeof value.role === 'string';

const isCall = (value: unknown): boolean =>
  isRow(value) && (isRow(value.function) || ('name' in value && 'arguments' in value));

/** The older `functions`, and the Responses API, list a function without the wrapper. */
function toolOf(given: unknown): unknown {
  const tool = valueOf(given);
  if (!isRow(tool) || typeof tool.name !== 'string' || (tool.type ?? 'function') !== 'function') return tool;
  const { type, input_schema: parameters, ...declared } = tool;
  return { type: 'function', function: { ...declared, ...(parameters !== undefined && { parameters }) } };
}

function callOf(given: unknown, id: string): Row {
  const call = isRow(given) ? given : {};
  if (call.custom) return call;
  const { name, arguments: values = {} } = isRow(call.function) ? call.function : call;
  const text = typeof values === 'string' ? values : stringifyWithDigits(values ?? {});
  return { id: call.id ?? id, type: 'function', function: { name, arguments: text } };
}

/** Data for transformers has no ids, which servers demand. A result without one answers the oldest open call. */
function withCallIds(messages: Row[]): Row[] {
  let open: unknown[] = [];
  return messages.map(({ weight, tool_calls: cell, function_call: old, ...given }, position): Row => {
    const message = Object.fromEntries(Object.entries(given).filter(([, value]) => value !== null));
    if (message.role === 'tool' || message.role === 'function') {
      const { name, tool_call_id: id = open[0], content = '', ...result } = message;
      open = open.filter((other) => other !== id);
      const isText =
        typeof content === 'string' ||
        (Array.isArray(content) && content.every((part) => Object(part).type === 'text'));
      return { ...result, role: 'tool', tool_call_id: id, content: isText ? content : stringifyWithDigits(content) };
    }
    const listed = valueOf(cell) ?? (old ? [old] : []);
    if (!Array.isArray(listed)) throw badRow(`messages[${position}].tool_calls: must be a list`);
    const calls = listed.map((call, index) => callOf(call, `call_${position}_${index}`));
    if (calls.length === 0) return message;
    open = calls.map(({ id }) => id);
    return { ...message, tool_calls: calls };
  });
}

/** The assistant's message in a cell that holds text, a message, a list of one, a list of calls, or a chat completion. */
export function replyIn(cell: unknown, column: string): Row | undefined {
  const value = valueOf(cell);
  if (value === undefined) return undefined;
  // As prose it would make any other prose right.
  if (typeof value === 'string' && /^[\s[]*\{[^]*?["'](?:role|tool_calls)["']\s*:/.test(value.slice(0, 1000))) {
    throw badRow(`${column}: holds a message that is not valid JSON`);
  }
  if (Array.isArray(value) && value.length > 0 && value.every(isCall)) {
    return withCallIds([{ role: 'assistant', tool_calls: value }])[0];
  }
  const found = [isRow(value) && isRow(value.body) ? value.body : value].flat();
  const [whole] = found;
  const choice: unknown = isRow(whole) && Array.isArray(whole.choices) ? whole.choices[0] : undefined;
  const message: unknown = isRow(choice) ? choice.message : whole;
  if (isRow(choice) || isMessage(whole) || (isRow(whole) && 'tool_calls' in whole)) {
    if (found.length === 1 && isRow(message) && (message.role ?? 'assistant') === 'assistant') {
      return withCallIds([{ ...message, role: 'assistant' }])[0];
    }
    throw badRow(`${column}: must hold one message, the assistant's`);
  }
  if (column === 'response' && isRow(whole) && (whole.error || 'output' in whole)) {
    throw badRow('response: is an error, or no chat completion');
  }
  return { role: 'assistant', content: typeof cell === 'string' ? cell : stringifyWithDigits(value) };
}

/** A logged reply that was cut off, or that verk did not accept, is no answer to learn. */
function isFailedReply(cells: Cells): boolean {
  const outcome = cells.get('verk') ?? cells.get('response.verk');
  const endings = ['response', 'response.body'].map((path) => cells.get(`${path}.choices.0.finish_reason`));
  const isCut = endings.some((ending) => ending === 'length' || ending === 'content_filter');
  return isCut || (isRow(outcome) && outcome.accepted === false);
}

function requestIn(cells: Cells): Cells {
  const request = valueOf(cells.get('request.body') ?? cells.get('request') ?? cells.get('body'));
  return isRow(request) && 'messages' in request ? new Cells(request) : cells;
}

/** Whether a row that names no task is a chat. One with a plain answer beside its messages is a maths problem. */
export function isChatRow(cells: Cells): boolean {
  const request = requestIn(cells);
  if (request !== cells) return true;
  const golds = [
    ...cells.all('answer', {}).map(({ value }) => value),
    ...['solution', 'label', 'target'].map((name) => cells.get(name)),
  ].map(valueOf);
  if (golds.some((gold) => gold !== undefined && !isMessage(gold))) return false;
  const messages = valueOf(cells.get('messages') ?? cells.get('prompt'));
  const hasOffer = ['tools', 'functions', 'response_format'].some((name) => valueOf(cells.get(name)) !== undefined);
  const isAnswered = golds.some(isMessage) || (Array.isArray(messages) && Object(messages.at(-1)).role === 'assistant');
  return Array.isArray(messages) && (hasOffer || isAnswered) && cells.get('schema') === undefined;
}

/** With `isAsked`, the row's own reply is its answer. Otherwise that reply is what is to be graded. */
export function chatFieldsOf(
  cells: Cells,
  options: Origin & { columns?: Columns; isAsked: boolean },
): { fields: Row; warnings: string[] } {
  const { columns = {}, isPadded, isAsked } = options;
  const request = requestIn(cells);
  const tidy = (cell: unknown): unknown => (isPadded && typeof cell !== 'string' ? withoutNullKeys(cell) : cell);
  const column =
    columns.question ?? (request.get('messages') === undefined && request.get('prompt') ? 'prompt' : 'messages');
  const cell = request.get(column);
  if (cell === undefined) throw new VerkError('missing_column', `no "${column}" column, which a chat problem needs`);
  const listed = valueOf(tidy(cell));
  if (!Array.isArray(listed) || !listed.every(isMessage)) throw badRow(`${column}: must be a list of chat messages`);
  const messages = withCallIds(listed);

  const answerColumns = columns.answer ? [columns.answer] : ['answer', ...(isAsked ? ['response', 'completion'] : [])];
  if (columns.answer && cells.get(columns.answer) === undefined) throw cells.missing('answer', columns, '');
  const given = answerColumns.find((name) => valueOf(cells.get(name)) !== undefined);
  const last = given === undefined && messages.at(-1)?.role === 'assistant' ? messages.pop() : undefined;
  const isSpoilt = given === undefined ? listed.at(-1)?.weight === 0 : given === 'response' && isFailedReply(cells);
  const answer = isSpoilt ? undefined : given === undefined ? last : replyIn(tidy(cells.get(given)), given);

  const tools = valueOf(tidy(request.get('tools') ?? request.get('functions')));
  const { row } = cells;
  const unread = isRecord(row) ? [...READ_COLUMNS, ...RECORD_COLUMNS] : READ_COLUMNS;
  const others = Object.entries({ ...row, ...request.row }).filter(([name]) => !unread.includes(name));
  const fields = {
    ...Object.fromEntries(others),
    ...(isRecord(row) && problemSentIn(row)),
    ...Object.fromEntries(REQUEST_FIELDS.map((name) => [name, valueOf(tidy(request.get(name)))])),
    ...{ messages, tools: Array.isArray(tools) ? tools.map(toolOf) : tools, answer },
  };
  if (tools && !answer?.tool_calls && /<tool_call>|<function=/.test(String(answer?.content))) {
    throw badRow('the answer spells a call out as text; give it as tool_calls');
  }
  const argumentLists = [cell, cells.get(given ?? column)]
    .flat()
    .flatMap((message) => Object(message).tool_calls ?? []);
  const mayLoseNull = isPadded && argumentLists.some((call) => hasNullKey(Object(Object(call).function).arguments));
  return {
    fields: Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)),
    warnings: mayLoseNull ? [PADDING_WARNING] : [],
  };
}

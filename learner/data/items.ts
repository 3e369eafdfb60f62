import type { Environment } from '../../shared/environments/environment.js';
import { environmentNamed } from '../../shared/environments/registry.js';
import { VerkError } from '../../shared/errors.js';
import { type VerifyItem, verifyItemSchema } from '../../shared/schemas/verify.js';
import { parseOrThrow } from '../../shared/validation.js';
import { agreed, type Cell, type Cells, type Columns, unpacked } from './columns.js';
import { badRow } from './entry.js';
import type { DecimalMark } from './gold.js';
import { type Interpreted, type InterpretOptions, interpretRows } from './interpret.js';
import { contentOf, messagesIn } from './messages.js';
import { hasField, problemOf } from './row-problem.js';

export interface ItemOptions extends InterpretOptions {
  env?: string;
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

function responseOf(cells: Cells, environment: Environment, columns: Columns): unknown {
  const candidates = cells.all('response', columns);
  if (candidates.length === 0) {
    const hint = cells.get('solution') ? ', or grade the reference solutions with --response-column solution' : '';
    throw cells.missing('response', columns, REMEDY + hint);
  }
  // Without a chat format the response is a list of states, which a table holds as JSON.
  const read = (cell: Cell): unknown => (environment.chat ? responseText(cell) : unpacked(cell.value));
  const responses = candidates.filter(({ value }) => value !== null).map((cell) => ({ ...cell, value: read(cell) }));
  if (responses.length === 0) throw badRow(`${candidates[0].name}: is null, so there is no response to grade`);
  return agreed(responses, 'response', REMEDY);
}

/** Streams a file's rows as items of `/v1/verify`. */
export function readItems(path: string, options: ItemOptions): AsyncGenerator<Interpreted<VerifyItem>> {
  const { env, columns, tolerance } = options;
  if (env !== undefined && !hasField(environmentNamed(env), 'tolerance') && tolerance !== undefined) {
    throw new VerkError('invalid_option', `--tolerance does not apply to ${env}`);
  }
  return interpretRows(path, options, (cells, evidentMark) => {
    const decimalMark = options.decimalMark ?? evidentMark;
    const { environment, problem } = problemOf(cells, { env, columns, decimalMark, answerSetting: '--answer-column' });
    if (tolerance !== undefined && hasField(environment, 'tolerance')) problem.tolerance ??= tolerance;
    // The Worker's limits apply here too, so that both ways of grading agree.
    const item = { problem, response: responseOf(cells, environment, columns) };
    return parseOrThrow(verifyItemSchema, item, { code: 'invalid_response' });
  });
}

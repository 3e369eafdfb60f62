import { VerkError } from '../errors.js';
import { suggestion } from '../validation.js';
import { isRow, type Row } from './row.js';
import { parseExactJson } from './exact-json.js';

/** The usual names of each column, most trusted first. */
export const USUAL_NAMES = {
  answer: [
    'answer',
    'gold',
    'gold_answer',
    'ground_truth',
    'reward_model.ground_truth',
    'gt',
    'gts',
    'final_answer',
    'expected_answer',
    'correct_answer',
    'reference_answer',
    'short_answer',
    'answer_key',
  ],
  response: [
    'response',
    'responses',
    'completion',
    'output',
    'generation',
    'generated_text',
    'model_response',
    'model_output',
    'prediction',
    'completions',
    'outputs',
    'generations',
    'resps',
  ],
  question: ['question', 'problem', 'prompt', 'messages', 'query', 'input', 'content'],
  id: ['id', 'unique_id', 'uid', 'uuid', 'problem_id', 'task_id', 'idx', 'index', 'doc_id', 'extra_info.index'],
} as const;

export type Role = keyof typeof USUAL_NAMES;

/** The user's own choices, as dotted paths. */
export type Columns = Partial<Record<Role, string>>;

export interface Cell {
  name: string;
  value: unknown;
}

/** "Ground Truth", "groundTruth" and "ground_truth" are one name. */
export const plainName = (name: string): string => name.toLowerCase().replace(/[\s_-]/g, '');

/** A table holds a nested value as JSON text. */
export function unpacked(value: unknown): unknown {
  if (typeof value !== 'string' || !/^\s*[[{]/.test(value)) return value;
  try {
    return parseExactJson(value);
  } catch {
    return value;
  }
}

/** Finds a row's values by name or dotted path. */
export class Cells {
  private readonly byPlainName = new Map<string, unknown>();

  constructor(readonly row: Row) {
    for (const name of Object.keys(row)) this.byPlainName.set(plainName(name), row[name]);
  }

  /** Undefined only if there is no such column. A flattened table has the dots in its names. */
  get(path: string): unknown {
    if (Object.hasOwn(this.row, path)) return this.row[path];
    const value = this.byPlainName.get(plainName(path));
    if (value !== undefined) return value;
    for (let dot = path.lastIndexOf('.'); dot > 0; dot = path.lastIndexOf('.', dot - 1)) {
      const parent = unpacked(this.byPlainName.get(plainName(path.slice(0, dot))));
      if (isRow(parent) || Array.isArray(parent)) return new Cells({ ...parent }).get(path.slice(dot + 1));
    }
    return undefined;
  }

  /** Every column that could play the role. */
  all(role: Role, columns: Columns): Cell[] {
    const chosen = columns[role];
    const names: readonly string[] = chosen === undefined ? USUAL_NAMES[role] : [chosen];
    return names.map((name) => ({ name, value: this.get(name) })).filter(({ value }) => value !== undefined);
  }

  /** `remedy` is the setting that names the column. */
  missing(role: Role, columns: Columns, remedy: string): VerkError {
    const names = Object.keys(this.row);
    const found = `the columns are ${
      names
        .slice(0, 20)
        .map((name) => JSON.stringify(name.slice(0, 40)))
        .join(', ') || 'none'
    }`;
    const chosen = columns[role];
    const message =
      chosen === undefined
        ? `no ${role} column (${found}); ${remedy}`
        : `no column "${chosen}" (${found})${suggestion(chosen, names)}`;
    return new VerkError('missing_column', message);
  }
}

/** The one value that the candidates hold. Columns that disagree end the reading: a guess could grade the wrong one. */
export function agreed<T>(
  candidates: { name: string; value: T }[],
  role: Role,
  remedy: string,
  isSame = (a: T, b: T) => String(a) === String(b),
): T | undefined {
  const [first, ...rest] = candidates;
  const other = rest.find(({ value }) => !isSame(first.value, value));
  if (!other) return first?.value;
  const message = `"${first.name}" and "${other.name}" differ, and either could be the ${role}; ${remedy}`;
  throw new VerkError('ambiguous_column', message);
}

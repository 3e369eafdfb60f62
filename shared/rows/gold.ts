import { lastBox } from '../environments/math/extract.js';
import { brokenProblem } from '../errors.js';
import { agreed, type Cell, type Cells, type Columns, plainName } from './columns.js';
import { isRow } from './row.js';

export type DecimalMark = 'point' | 'comma';

export interface GoldOptions {
  columns: Columns;
  /** How the user names the answer column, for messages. */
  answerSetting: string;
  /** `unknown` if the file gives cause to doubt. */
  decimalMark?: DecimalMark | 'unknown';
}

/** Golds that were spoilt on their way into the file. Graded, they would fail every right response. */
const SPOILT: [RegExp, string][] = [
  [/^(#(N\/A|NAME\?|VALUE!|REF!|NUM!|DIV\/0!)|NaN|nan|null|NULL|N\/A|n\/a|<NA>)$/, 'stands for a missing value'],
  [
    /^\d{1,2}-(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)$/,
    'looks like a fraction that a spreadsheet made a date',
  ],
  [/[\b\f]|\t(ext|imes|heta|frac)|\right/, 'holds a control character; in JSON, write each backslash twice'],
];

/** Numbers that mean something else where the comma is the decimal mark: 0,5 and 1.234. */
const COMMA_NUMBER = /^-?(\d+,\d+(E[-+]?\d+)?|[1-9]\d{0,2}(\.\d{3})+(,\d+)?)$/i;

function withDecimalPoint(name: string, text: string, mark: GoldOptions['decimalMark']): string {
  if (!COMMA_NUMBER.test(text) || mark === undefined || mark === 'point') return text;
  if (mark === 'comma') return text.replaceAll('.', '').replace(',', '.');
  throw brokenProblem(
    `${name}: in a file with semicolons, "${text}" can be read with a decimal comma or without; ` +
      'save the file with commas between cells, or give verk verify --decimal-mark comma or point',
  );
}

/** GSM8K gives the working, then the answer after ####. */
const AFTER_WORKING = /(?:^|\n)#### (.+)\s*$/;

/** Empty if the cell holds no answer. */
function answerText({ name, value }: Cell, options: GoldOptions): string {
  if (value === null || value === undefined) return '';
  if (typeof value === 'number') return Number.isFinite(value) ? String(value).toUpperCase() : '';
  if (Array.isArray(value)) {
    if (value.length <= 1) return answerText({ name, value: value[0] }, options);
    throw brokenProblem(`${name}: a list could be parts of one answer or alternatives; write it as one string`);
  }
  if (isRow(value)) {
    // In this verl layout the target has been through a normaliser that breaks matrices and units; the solution has not.
    const box = typeof value.solution === 'string' ? lastBox(value.solution) : undefined;
    if (box && 'content' in box && box.content !== '') return box.content;
    const key = ['target', 'answer', 'ground_truth', '$int'].find((field) => field in value);
    if (key) return answerText({ name: `${name}.${key}`, value: value[key] }, options);
  }
  if (typeof value !== 'string') throw brokenProblem(`${name}: the gold answer must be text or a number`);

  const text = (AFTER_WORKING.exec(value)?.[1] ?? value).trim();
  const spoilt = SPOILT.find(([pattern]) => pattern.test(text) || pattern.test(value));
  if (spoilt) throw brokenProblem(`${name}: ${JSON.stringify(value.slice(0, 40))} ${spoilt[1]}`);
  return withDecimalPoint(name, text, options.decimalMark);
}

const solutionCell = (cells: Cells): unknown =>
  cells.get('solution') ?? cells.get('reward_model.ground_truth.solution');

/** A row's worked solution, as a response. */
export function solutionOf(cells: Cells, columns: Columns): string | undefined {
  const solution = solutionCell(cells);
  if (typeof solution === 'string' && solution.trim() !== '') return solution;
  const answers = [...cells.all('answer', columns).map(({ value }) => value), cells.get('extra_info.answer')];
  const worked = answers.filter((value) => typeof value === 'string').find((text) => AFTER_WORKING.exec(text)?.index);
  // Its working has notes for a calculator, such as <<2*3=6>>.
  return worked
    ?.replace(/<<[^<>]*>>/g, '')
    .replace(AFTER_WORKING, (_, answer: string) => `\n\\boxed{${answer.trim()}}`);
}

/** The gold answer, or else the solution whose last box is the gold. */
export function goldOf(cells: Cells, options: GoldOptions): { answer: string } | { solution: string } {
  const { columns, answerSetting } = options;
  const remedy = `name the gold answer's column with ${answerSetting}`;
  const candidates = cells.all('answer', columns);
  const solution = solutionCell(cells);
  const isSolutionChosen = plainName(columns.answer ?? '') === 'solution';
  if (isSolutionChosen && typeof solution === 'string' && /\\(boxed|fbox)/.test(solution)) return { solution };

  const answers = candidates.map((cell) => ({ name: cell.name, value: answerText(cell, options) }));
  const answer = agreed(
    answers.filter(({ value }) => value !== ''),
    'answer',
    remedy,
  );
  if (answer !== undefined) return { answer };
  if (columns.answer === undefined && typeof solution === 'string' && solution !== '') return { solution };
  if (candidates.length > 0) throw brokenProblem(`${candidates[0].name}: the gold answer is empty`);
  throw cells.missing('answer', columns, remedy);
}

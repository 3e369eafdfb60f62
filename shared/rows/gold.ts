import { lastBox } from '../environments/math/extract.js';
import { AFTER_WORKING, checkUnspoilt, printedList, severalGolds } from '../environments/math/gold.js';
import { gradeMath } from '../environments/math/grade.js';
import { brokenProblem } from '../errors.js';
import { choiceGold, choicesOf, withLetter } from './choices.js';
import { agreed, type Cell, type Cells, type Columns, plainName } from './columns.js';
import { isRow } from './row.js';

export type DecimalMark = 'point' | 'comma';

/** What the file's format says of how to read a row. */
export interface Origin {
  /** `unknown` if the file gives cause to doubt. */
  decimalMark?: DecimalMark | 'unknown';
  /** A table or a binary file, in which a backslash needs no escape. */
  isUnescaped?: boolean;
  /** The file gives all objects of a column the same keys, with null for those that one lacks. */
  isPadded?: boolean;
}

export interface GoldOptions extends Origin {
  columns: Columns;
  /** How the user names the answer column, for messages. */
  answerSetting: string;
}

/** Golds that were spoilt on their way into the file. Graded, they would fail every right response. */
const SPOILT: [RegExp, string][] = [
  [/^(#(N\/A|NAME\?|VALUE!|REF!|NUM!|DIV\/0!)|NaN|nan|null|NULL|N\/A|n\/a|<NA>)$/, 'stands for a missing value'],
  [
    /^(\d{1,2}-(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)|\d{4}-\d\d-\d\dT[\d:.]+Z)$/,
    'looks like a fraction that a spreadsheet made a date',
  ],
];
const UNESCAPED_ADVICE = 'the program that wrote this file lost it, as a Python string without r"" does';

/** Names that as often hold something else, such as a verdict or a class. They count only if nothing else gives a gold. */
const DOUBTFUL_NAMES = ['label', 'target', 'correct'];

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

function boxIn(solution: unknown): string | undefined {
  const box = typeof solution === 'string' ? lastBox(solution) : undefined;
  return box && 'content' in box && box.content !== '' ? box.content : undefined;
}

/** Empty if the cell holds no answer. */
function answerText({ name, value }: Cell, options: GoldOptions): string {
  if (value === null || value === undefined) return '';
  if (typeof value === 'number') return Number.isFinite(value) ? String(value).toUpperCase() : '';
  const list = typeof value === 'string' ? printedList(value.trim()) : value;
  if (Array.isArray(list)) {
    if (list.length <= 1) return answerText({ name, value: list[0] }, options);
    throw severalGolds(name);
  }
  if (isRow(value)) {
    // In this verl layout the target has been through a normaliser that breaks matrices and units; the solution has not.
    const key = ['target', 'answer', 'ground_truth', '$int'].find((field) => field in value);
    const inner = boxIn(value.solution) ?? (key && answerText({ name: `${name}.${key}`, value: value[key] }, options));
    if (inner !== undefined) return inner;
  }
  if (typeof value !== 'string') throw brokenProblem(`${name}: the gold answer must be text or a number`);

  const written = AFTER_WORKING.exec(value)?.[1] ?? value;
  const text = written.trim();
  const spoilt = SPOILT.find(([pattern]) => pattern.test(text));
  if (spoilt) throw brokenProblem(`${name}: ${JSON.stringify(value.slice(0, 40))} ${spoilt[1]}`);
  checkUnspoilt(name, boxIn(written) ?? written, options.isUnescaped ? UNESCAPED_ADVICE : undefined);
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

const meanTheSame = (a: string, b: string): boolean => a === b || gradeMath(a, `\\boxed{${b}}`).correct;

/** The gold that the filled candidates agree on, with an option's place or text turned into its letter. */
function agreedGold(cells: Cells, candidates: Cell[], options: GoldOptions, remedy: string): string | undefined {
  const choices = choicesOf(cells);
  const answers = candidates.flatMap((cell) => {
    const text = answerText(cell, options);
    if (text === '') return [];
    return { ...cell, value: choices ? choiceGold(cell.name, text, typeof cell.value === 'number', choices) : text };
  });
  return agreed(answers, 'answer', remedy, meanTheSame);
}

function usualCandidates(cells: Cells, columns: Columns): Cell[] {
  if (columns.answer !== undefined || cells.get('gt_cot') === undefined) return cells.all('answer', columns);
  // In Qwen's evaluation files `gt` has been normalised, and `answer` is whatever the benchmark had under that name.
  return [{ name: 'gt', value: boxIn(cells.get('gt_cot')) ?? cells.get('gt') }];
}

/** The gold answer, or else the solution whose last box is the gold. */
export function goldOf(cells: Cells, options: GoldOptions): { answer: string } | { solution: string } {
  const { columns, answerSetting } = options;
  const remedy = `name the gold answer's column with ${answerSetting}`;
  const candidates = usualCandidates(cells, columns);
  const given = solutionCell(cells);
  const solution = typeof given === 'string' ? given : '';
  const hasBox = /\\(boxed|fbox)/.test(solution);
  if (plainName(columns.answer ?? '') === 'solution' && hasBox) return { solution };

  const answer = agreedGold(cells, candidates, options, remedy);
  const letter = columns.answer === undefined && cells.get('choice_answer');
  if (typeof letter === 'string' && /^[A-Z]+$/.test(letter)) {
    return { answer: answer ? withLetter(letter, answer) : letter };
  }
  if (answer !== undefined) return { answer };
  if (columns.answer === undefined) {
    const doubtful = DOUBTFUL_NAMES.map((name) => ({ name, value: cells.get(name) })).filter(
      ({ name, value }) => typeof value !== 'boolean' && (name !== 'correct' || /^[A-Z]$/.test(String(value))),
    );
    const other = hasBox ? undefined : agreedGold(cells, doubtful, options, remedy);
    if (other !== undefined) return { answer: other };
    if (solution !== '') return { solution };
  }
  if (candidates.length > 0) throw brokenProblem(`${candidates[0].name}: the gold answer is empty`);
  throw cells.missing('answer', columns, remedy);
}

// The options of a multiple-choice row, in the layouts of MMLU, AQuA, ARC, AGIEval and others.
import { printedList } from '../environments/math/gold.js';
import { gradeMath } from '../environments/math/grade.js';
import { VerkError } from '../errors.js';
import { type Cells, unpacked } from './columns.js';
import { badRow, isRow } from './row.js';

const NAMES = ['options', 'choices', 'answer_choices'];
/** "A)", "(A)", "A." or "A:". */
const LABEL = /^\s*\(?([A-Z])\s*[).:]\s*/i;

const letterAt = (index: number): string => String.fromCharCode(65 + index);

export interface Choices {
  /** As they are put to the model. */
  text: string;
  /** Each without its label, if the row gives them apart. */
  options?: string[];
  /** The row's own labels, where they are not A, B, C. */
  labels?: string[];
}

function listed(name: string, given: unknown[], labels?: string[]): Choices {
  if (given.length > 26 || !given.every((option) => /string|number|boolean/.test(typeof option))) {
    throw badRow(`${name}: must be up to 26 options, each text or a number`);
  }
  const texts = given.map((option) => String(option).trim());
  const hasLabels = texts.every((text, index) => LABEL.exec(text)?.[1].toUpperCase() === letterAt(index));
  const options = hasLabels ? texts.map((text) => text.replace(LABEL, '')) : texts;
  return { text: options.map((option, index) => `(${letterAt(index)}) ${option}`).join('\n'), options, labels };
}

function choicesIn(name: string, cell: unknown): Choices | undefined {
  const value = typeof cell === 'string' ? (printedList(cell.trim()) ?? unpacked(cell)) : cell;
  if (typeof value === 'string')
    return /\S/.test(value) && !/^(None|nan)$/.test(value) ? { text: value.trim() } : undefined;
  if (Array.isArray(value)) return value.length > 0 ? listed(name, value) : undefined;
  if (!isRow(value)) return undefined;
  const { text, label } = value;
  if (Array.isArray(text) && Array.isArray(label)) return listed(name, text, label.map(String));
  const filled = Object.entries(value)
    .filter(([, option]) => option !== null)
    .sort(([a], [b]) => a.localeCompare(b, 'en', { numeric: true }));
  return filled.length > 0
    ? listed(
        name,
        filled.map(([, option]) => option),
        filled.map(([key]) => key),
      )
    : undefined;
}

/** In one column, or in a column each: A, B, C or option_a, option_b, option_c. */
export function choicesOf(cells: Cells): Choices | undefined {
  for (const name of NAMES) {
    const choices = choicesIn(name, cells.get(name));
    if (choices) return choices;
  }
  const cellAt = (letter: string): unknown =>
    cells.row[letter] ?? cells.get(`option_${letter}`) ?? cells.get(`choice_${letter}`);
  const options: unknown[] = [];
  while ((cellAt(letterAt(options.length)) ?? '') !== '') options.push(cellAt(letterAt(options.length)));
  return options.length > 2 ? listed('options', options) : undefined;
}

/** A gold that passes both the letter and the option's value or, if that cannot be read, the letter alone. */
export function withLetter(letter: string, value: string): string {
  const both = `(${letter}) ${value}`;
  return [letter, value].every((answer) => gradeMath(both, `\\boxed{${answer}}`).correct) ? both : letter;
}

/** The gold of a row with options. `isNumber` says that the file held it as a number, which text cannot show. */
export function choiceGold(name: string, gold: string, isNumber: boolean, { options, labels }: Choices): string {
  const labelled = labels?.findIndex((label) => label.toLowerCase() === gold.toLowerCase()) ?? -1;
  if (labelled >= 0) return letterAt(labelled);
  if (!options || /^\(?[A-Z]\)?$/.test(gold)) return gold;
  const byText = options.indexOf(gold);
  const index = /^\d+(\.0+)?$/.test(gold) ? Number(gold) : undefined;
  const stop = (why: string): never => {
    throw new VerkError('ambiguous_column', `${name}: ${gold} ${why}; give the gold as its option's letter`);
  };
  if (index !== undefined && index < options.length) {
    return isNumber || byText < 0 || byText === index
      ? letterAt(index)
      : stop("could be an option's place or its text");
  }
  if (byText >= 0 && isNumber) stop("is an option's text, so other rows' numbers may not be places counted from 0");
  if (byText >= 0) return withLetter(letterAt(byText), gold);
  return index === options.length ? stop('is past the last option, if they are counted from 0') : gold;
}

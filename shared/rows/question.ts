import { choicesOf } from './choices.js';
import type { Cell, Cells, Columns } from './columns.js';
import { contentOf, messagesIn } from './messages.js';
import { badRow } from './row.js';

/** What verl's and Qwen's scripts append. The environment's template gives its own instruction, so these would double it. */
const INSTRUCTIONS = [
  "Let's think step by step and output the final answer within \\boxed{}.",
  'Let\'s think step by step and output the final answer after "####".',
  'Please reason step by step, and put your final answer within \\boxed{}.',
];
/** Columns that hold what the question is about, and come before it. */
const SETTINGS = ['context', 'passage', 'body', 'table_title', 'table'];

function textOf({ name, value }: Cell): string {
  const messages = messagesIn(value);
  if (messages) {
    const asked = messages.filter(({ role }) => role === 'user');
    if (asked.length === 1) return contentOf(asked[0], name);
    throw badRow(`${name}: has ${asked.length} user messages, and a question needs exactly one`);
  }
  if (typeof value !== 'string') throw badRow(`${name}: must be text or chat messages`);
  if (/^\[\{'(role|content)':/.test(value))
    throw badRow(`${name}: holds messages as Python prints them; save them as JSON`);
  return value;
}

function bareStatement(cell: Cell): string {
  const text = textOf(cell).trim();
  const instruction = INSTRUCTIONS.find((ending) => text.endsWith(ending)) ?? '';
  return text.slice(0, text.length - instruction.length).trimEnd();
}

/** The whole statement of a problem: its setting, its question and its options. Empty if the row asks nothing. */
export function questionOf(cells: Cells, columns: Columns): string {
  const candidates = cells.all('question', columns);
  if (candidates.length === 0) throw cells.missing('question', columns, 'name it with the question column setting');
  const filled = candidates.find(({ value }) => value !== null && value !== '');
  const asked = filled ? bareStatement(filled) : '';
  if (asked === '') return '';
  const settings = SETTINGS.map((name) => cells.get(name))
    .flatMap((value) => (typeof value === 'string' ? value.trim() : []))
    .filter((setting) => !asked.includes(setting));
  const choices = choicesOf(cells);
  const hasChoices =
    /\bA[).:][^]*\bB[).:]/.test(asked) &&
    (choices?.options ?? [choices?.text]).every((option) => asked.includes(option ?? ''));
  const options = choices && !hasChoices ? [choices.text, 'Answer with the letter of your choice.'] : [];
  return [...settings, asked, ...options].join('\n');
}

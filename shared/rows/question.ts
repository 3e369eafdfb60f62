import { type ChatMessage, messageSchema } from '../schemas/generate.js';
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

const isFilled = ({ value }: Cell): boolean => value !== null && value !== '';

function textOf({ name, value }: Cell): string {
  const messages = messagesIn(value);
  if (messages) {
    const asked = messages.findLast(({ role }) => role === 'user');
    if (asked) return contentOf(asked, name);
    throw badRow(`${name}: has no user message to ask`);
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
  const filled = candidates.find(isFilled);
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

/** The messages before a chat's last user message. What follows that one is the answer, which the model must not see. */
export function earlierMessagesOf(cells: Cells, columns: Columns): ChatMessage[] | undefined {
  const cell = cells.all('question', columns).find(isFilled);
  const messages = messagesIn(cell?.value) ?? [];
  const last = messages.findLastIndex(({ role }) => role === 'user');
  if (!cell || last < 1) return undefined;
  return messages.slice(0, last).map((message) => {
    const role = messageSchema.shape.role.safeParse(message.role === 'developer' ? 'system' : message.role).data;
    if (!role) throw badRow(`${cell.name}: a message's role must be system, user or assistant`);
    return { role, content: contentOf(message, cell.name) };
  });
}

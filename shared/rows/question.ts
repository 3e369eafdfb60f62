import type { Cell } from './columns.js';
import { badRow } from './row.js';
import { contentOf, messagesIn } from './messages.js';

/** What verl's and Qwen's scripts append. The environment's template gives its own instruction, so these would double it. */
const INSTRUCTIONS = [
  "Let's think step by step and output the final answer within \\boxed{}.",
  'Let\'s think step by step and output the final answer after "####".',
  'Please reason step by step, and put your final answer within \\boxed{}.',
];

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

/** The bare statement of a problem. */
export function questionOf(cell: Cell): string {
  const text = textOf(cell).trim();
  const instruction = INSTRUCTIONS.find((ending) => text.endsWith(ending)) ?? '';
  return text.slice(0, text.length - instruction.length).trimEnd();
}

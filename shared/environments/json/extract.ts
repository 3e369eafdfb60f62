// Finds the JSON in a reply.
import { messageOf } from '../../errors.js';
import { jsonShape } from '../../http/json-shape.js';
import { parseWithBigInts, replaceLiterals } from '../../json-numbers.js';
import { type Block, fencedBlocks } from '../fences.js';
import { answerPart } from '../reasoning.js';
import type { JsonValue } from './keywords.js';

const MOST = { values: 100_000, depth: 64 };
const FAULT_CHARACTERS = 300;

export type FoundJson = { text: string } & ({ value: JsonValue } | { reason: string; detail: string });

function overflowIn(json: string): string | undefined {
  let found: string | undefined;
  replaceLiterals(json, (literal) => {
    if (Math.abs(Number(literal)) === Infinity) found ??= literal.slice(0, 40);
    return literal;
  });
  return found;
}

export function readJson(text: string): FoundJson {
  // Measured first, since parsing is what takes the memory.
  const { values, depth } = /^[[{]/.test(text) ? jsonShape(new TextEncoder().encode(text)) : { values: 1, depth: 0 };
  if (values > MOST.values || depth > MOST.depth) {
    return { text, reason: 'too_large', detail: `The JSON has over ${MOST.values} values or ${MOST.depth} levels.` };
  }
  try {
    const value = parseWithBigInts(text) as JsonValue;
    const overflow = overflowIn(text);
    return overflow ? { text, reason: 'invalid', detail: `The number ${overflow} is too large.` } : { text, value };
  } catch (error) {
    const detail = `The reply is not JSON: ${messageOf(error).slice(0, FAULT_CHARACTERS)}.`;
    return { text, reason: 'no_answer', detail };
  }
}

const isNoJson = (found: FoundJson): boolean => 'reason' in found && found.reason === 'no_answer';

/** Whether the whole text is JSON, with no reasoning or prose around it. */
export const isBareJson = (text: string): boolean => !isNoJson(readJson(text.trim()));

const holdsJson = ({ language, text }: Block): boolean =>
  language.startsWith('json') || (language === '' && /^\s*[[{]/.test(text));

/** The reply's whole answer part if that is JSON. Otherwise its last block of JSON, or else its last block. */
export function jsonIn(response: string): FoundJson {
  const whole = readJson(answerPart(response).trim());
  if (!isNoJson(whole)) return whole;
  const blocks = fencedBlocks(whole.text);
  const block = blocks.findLast(holdsJson) ?? blocks.at(-1);
  return block ? readJson(block.text.trim()) : whole;
}

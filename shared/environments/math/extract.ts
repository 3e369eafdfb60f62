import { answerPart } from '../reasoning.js';
import { MATH_LIMITS } from './limits.js';

export type BoxFault = 'no_answer' | 'unclosed_box' | 'answer_too_long';
export type Box = { content: string } | { fault: BoxFault };

// A box command counts only before an argument or at the very end: "put it in \boxed as asked" is a mention.
const MARK = /\\(?:boxed|fbox)(?=\s*(?:\{|$)| *-?\d| *\\[a-zA-Z]| +[a-zA-Z]\$)/g;
const BARE_END = /[$\n]|\\[)\]]/;
/** How many earlier boxes are checked for enclosing the last one. */
const ENCLOSING = 8;

/** Where the arguments of the boxes start. */
function boxStarts(text: string): number[] {
  const starts: number[] = [];
  MARK.lastIndex = 0;
  while (MARK.test(text)) starts.push(MARK.lastIndex);
  return starts;
}

function readBox(text: string, start: number): { box: Box; end: number } {
  const rest = text.slice(start).trimStart();
  const fail = (fault: BoxFault): { box: Box; end: number } => ({ box: { fault }, end: start });
  if (rest === '') return fail('unclosed_box');
  const head = rest.slice(0, MATH_LIMITS.answerLength + 2);
  if (head[0] !== '{') {
    // Without braces the rest of the formula is taken, so that "\boxed 3 or 4" is not read as 3.
    const content = head.split(BARE_END, 1)[0];
    if (content.length > MATH_LIMITS.answerLength) return fail('answer_too_long');
    return { box: { content: content.trim() }, end: start };
  }
  let depth = 0;
  for (let i = 0; i < head.length; i++) {
    if (head[i] === '\\') i++;
    else if (head[i] === '{') depth++;
    else if (head[i] === '}' && --depth === 0) {
      return { box: { content: head.slice(1, i).trim() }, end: text.length - rest.length + i };
    }
  }
  return fail(rest.length > head.length ? 'answer_too_long' : 'unclosed_box');
}

/** The last `\boxed` or `\fbox` outside a reasoning block. A faulty last box never falls back on an earlier one. */
export function lastBox(response: string): Box {
  const text = answerPart(response);
  const starts = boxStarts(text).slice(-1 - ENCLOSING);
  const last = starts.pop();
  if (last === undefined) return { fault: 'no_answer' };
  for (const start of starts) {
    const outer = readBox(text, start);
    if (outer.end > last) return outer.box;
  }
  return readBox(text, last).box;
}

export function countBoxes(text: string): number {
  return boxStarts(answerPart(text)).length;
}

// Calls between <tool_call> tags, which several forms share.
import { matchFrom } from '../../../../shared/environments/fences.js';
import type { Call, Span } from './form.js';
import { brokenCall } from './json-call.js';

export const OPEN = '<tool_call>';
export const CLOSE = '</tool_call>';

/** Where the opening tag is several tokens, the cap may fall inside it. */
const SIGN_OF_CALL = /<\/?tool_call>|<function=|<tool(?:_(?:c(?:a(?:ll?)?)?)?)?$/g;
const TAG = /<\/?tool_call>|$/g;
const SPACE = /\s*/y;

export const afterSpace = (text: string, from: number): number =>
  from + (matchFrom(SPACE, text, from)?.[0].length ?? 0);

/** Reads what a pair of tags holds, from its first character on. Undefined if that is broken. */
export type BodyReader = (text: string, start: number) => { end: number; calls: Call[] } | undefined;

function wholeAt(text: string, start: number, readBody: BodyReader): Span | undefined {
  const body = text.startsWith(OPEN, start) ? readBody(text, afterSpace(text, start + OPEN.length)) : undefined;
  if (!body) return undefined;
  const closing = afterSpace(text, body.end);
  return text.startsWith(CLOSE, closing) ? { start, end: closing + CLOSE.length, calls: body.calls } : undefined;
}

/** A call that was never opened begins at `from`. One that is never closed ends where the next begins. */
function brokenAt(text: string, { 0: sign, index }: RegExpExecArray, from: number): Span {
  const start = sign === CLOSE ? from : index;
  const next = matchFrom(TAG, text, sign === CLOSE ? index : index + sign.length);
  const end = (next?.index ?? text.length) + (next?.[0] === CLOSE ? CLOSE.length : 0);
  return { start, end, calls: [brokenCall(text.slice(start, end).trim())], isBroken: true };
}

export function taggedSpans(text: string, readBody: BodyReader): Span[] {
  const spans: Span[] = [];
  for (let from = 0; ; from = spans[spans.length - 1].end) {
    const sign = matchFrom(SIGN_OF_CALL, text, from);
    if (!sign) return spans;
    spans.push(wholeAt(text, sign.index, readBody) ?? brokenAt(text, sign, from));
  }
}

// Llama 3's form: a bare {"name": "f", "parameters": {}}. Other JSON is an answer like any other.
import { matchFrom } from '../../../../shared/environments/fences.js';
import type { Tool } from '../../../../shared/message.js';
import type { Span, ToolForm } from './form.js';
import { brokenCall, jsonAt, jsonCall } from './json-call.js';

/** The models put this control token before some calls, and a semicolon between two. */
const START = /(<\|python_tag\|>)\s*|\{(?=\s*(?:["'](?:name|type|parameters)["']|"[name]*$))/g;
const SEPARATOR = /\s*;/y;
const NAMES_ARGUMENTS = /["'](?:parameters|arguments)["']\s*:/;
const CUT_IN_NAME = /^\{\s*"(?:[name]*|name"\s*(?::\s*(?:"[^"]*)?)?)$/;

function spansIn(text: string, tools: readonly Tool[]): Span[] {
  const spans: Span[] = [];
  for (let found = matchFrom(START, text, 0); found;) {
    const { 0: sign, 1: tag, index: start } = found;
    const opening = tag ? start + sign.length : start;
    const json = jsonAt(text, opening);
    const written = text.slice(opening, json?.end);
    const call = json && jsonCall(written, ['parameters', 'arguments']);
    const broken = brokenCall(text.slice(start, json?.end));
    const isOffered = tools.some((tool) => tool.function?.name === (call ?? broken).name);
    const looksLikeCall = NAMES_ARGUMENTS.test(written) && (call || !json);
    let end = json?.end ?? opening + 1;
    if (tag || isOffered || looksLikeCall || CUT_IN_NAME.test(written)) {
      end = json ? json.end + (matchFrom(SEPARATOR, text, json.end)?.[0].length ?? 0) : text.length;
      spans.push({ start, end, calls: [call ?? broken], isBroken: !call });
    }
    found = matchFrom(START, text, end);
  }
  return spans;
}

export const llama: ToolForm = { name: "Llama 3's form", spansIn, separator: '; ' };

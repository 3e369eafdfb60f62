// Hermes' form, as in Qwen3 and Granite: <tool_call>{"name": "f", "arguments": {}}</tool_call>, or a list of these.
import type { Call, ToolForm } from './form.js';
import { jsonAt, jsonCall } from './json-call.js';
import { type BodyReader, CLOSE, OPEN, taggedSpans } from './tags.js';

const readBody: BodyReader = (text, start) => {
  const json = jsonAt(text, start);
  if (!json) return undefined;
  const objects = text[start] === '[' ? json.parts : [text.slice(start, json.end)];
  const calls = objects.flatMap((object) => jsonCall(object, ['arguments']) ?? []);
  return calls.length > 0 && calls.length === objects.length ? { end: json.end, calls } : undefined;
};

export const hermes: ToolForm = { name: "Hermes' form", spansIn: (text) => taggedSpans(text, readBody) };

/** For a model that has no template to write it. */
export const hermesText = ({ name, arguments: written }: Call): string =>
  `${OPEN}{"name": ${JSON.stringify(name)}, "arguments": ${written}}${CLOSE}`;

// A call written as one JSON object. Its arguments are cut from the text, since parsing would round long integers.
import { matchFrom } from '../../../../shared/environments/fences.js';
import type { Call } from './form.js';

const STRING_OR_MARK = /"[^"\\]*(?:\\[^][^"\\]*)*"|[[\]{}:,]/g;

export const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/** The valid object or list that opens at `start`. Its `parts` are the texts of its items, or of its keys and values. */
export function jsonAt(text: string, start: number): { end: number; parts: string[] } | undefined {
  if (text[start] !== '{' && text[start] !== '[') return undefined;
  const parts: string[] = [];
  let depth = 0;
  let partStart = start + 1;
  for (let found = matchFrom(STRING_OR_MARK, text, start); found; found = STRING_OR_MARK.exec(text) ?? undefined) {
    const { 0: mark, index } = found;
    if (depth === 1 && /^[\]}:,]/.test(mark)) {
      parts.push(text.slice(partStart, index).trim());
      partStart = index + 1;
    }
    depth += Number(mark === '{' || mark === '[') - Number(mark === '}' || mark === ']');
    if (depth > 0) continue;
    return isJson(text.slice(start, index + 1)) ? { end: index + 1, parts: parts.filter(Boolean) } : undefined;
  }
  return undefined;
}

/** The call that the valid `json` spells, with its arguments under one of `keys`. */
export function jsonCall(json: string, keys: string[]): Call | undefined {
  const parts = json.startsWith('{') ? (jsonAt(json, 0)?.parts ?? []) : [];
  const members = new Map(parts.flatMap((part, at) => (at % 2 ? [] : [[JSON.parse(part) as string, parts[at + 1]]])));
  const name: unknown = JSON.parse(members.get('name') ?? 'null');
  // Beside any other key, missing arguments are likelier misnamed than empty.
  const written = keys.map((key) => members.get(key)).find(Boolean) ?? (members.size === 1 ? '{}' : undefined);
  if (typeof name !== 'string' || !written) return undefined;
  // Granite 4.0 often writes the object inside a string, as OpenAI's API has it.
  const inner = written.startsWith('"') ? (JSON.parse(written) as string) : '';
  return { name, arguments: /^\s*\{/.test(inner) ? inner : written };
}

/** What can be read of a broken call. Its arguments are never valid JSON, so that every check fails it. */
export function brokenCall(written: string): Call {
  const [, name = ''] = /(?:["']name["']\s*:\s*["']|<function=)([^"'<>\n]*)/.exec(written) ?? [];
  return { name, arguments: isJson(written) ? `(${written})` : written };
}

import { flatten } from '../flatten.js';
import { type Markup, markup } from '../markup.js';
import type { Drawing } from './drawing.js';

export function textView(value: unknown): Markup {
  const text = typeof value === 'string' ? value : JSON.stringify(value);
  // HTML drops the first newline of a <pre>, so that one must not be the text's own.
  return text ? markup`<pre tabindex="0">\n${text}</pre>` : markup`<p class="note">(empty)</p>`;
}

/** For any environment: the problem's fields and the response as they are. */
export const plainDrawing: Drawing = {
  problem: ({ env, ...fields }) =>
    flatten(fields).map(
      ([name, value]) => markup`<div class="message"><span class="note">${name}</span>${textView(value)}</div>`,
    ),
  attempt: (_problem, { response }) => textView(response),
};

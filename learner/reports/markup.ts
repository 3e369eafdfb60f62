import { html, raw } from 'hono/html';
import type { HtmlEscapedString } from 'hono/utils/html';

export { raw };

/** HTML or SVG that is safe to put in a page. */
export type Markup = HtmlEscapedString;

/** What may go into markup. Strings are escaped; false, null and undefined leave nothing. */
export type Content = Markup | string | number | false | null | undefined | readonly Content[];

/** Hono's `html` without promises. Under that name Prettier would reflow the templates, and with them the text. */
export function markup(strings: TemplateStringsArray, ...values: Content[]): Markup {
  return html(strings, ...values) as Markup;
}

import { createHash } from 'node:crypto';
import { type Content, type Markup, markup, raw } from './markup.js';
import { STYLE } from './style.js';

export type Fact = readonly [name: string, value: Content];

/** The report of a run, an evaluation, an overlay or a sweep has these parts, in this order. */
export interface Report {
  title: string;
  /** This line says what was trained or evaluated. */
  about?: string;
  /** Its paragraphs. */
  conclusion?: string | string[];
  headline?: Fact[];
  /** This says what the headline's intervals rest on. */
  basis?: string;
  warnings?: Content[];
  sections: Content[];
}

/** What stands between backticks is a command. */
function paragraph(text: string): Markup {
  const parts = text
    .split(/`(verk [^`]*)`/)
    .map((part, index) => (index % 2 === 1 ? markup`<code>${part}</code>` : part));
  return markup`<p>${parts}</p>`;
}

export function reportBody({ title, about, conclusion, headline, basis, warnings = [], sections }: Report): Markup {
  return markup`${[
    markup`<h1>${title}</h1>`,
    about && markup`<p>${about}</p>`,
    conclusion && conclusion.length > 0 && markup`<div class="conclusion">${[conclusion].flat().map(paragraph)}</div>`,
    headline && facts(headline),
    basis && note(basis),
    warnings.map((content) => content && markup`<div class="warning">${content}</div>`),
    sections,
  ]}`;
}

/** A whole page. Its policy lets it load nothing and run no script but `script`, which may call its own server. */
export function page(report: Report, script?: string): string {
  const hash = script && createHash('sha256').update(script).digest('base64');
  const scripting = hash ? `; script-src 'sha256-${hash}'; connect-src 'self'` : '';
  return markup`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:${scripting}">
<link rel="icon" href="data:,">
<title>${report.title} · verk</title>
<style>${raw(STYLE)}</style>
</head>
<body>
<main>${reportBody(report)}</main>
${script && markup`<script>${raw(script)}</script>`}
</body>
</html>
`.toString();
}

export function section(title: string, ...content: Content[]): Markup {
  return markup`<section><h2>${title}</h2>${content}</section>\n`;
}

export function note(...content: Content[]): Markup {
  return markup`<p class="note">${content}</p>`;
}

export function folded(summary: string, ...content: Content[]): Markup {
  return markup`<details><summary>${summary}</summary>${content}</details>\n`;
}

/** Headline figures, in a row of tiles. */
export function facts(entries: readonly Fact[]): Markup {
  return markup`<dl class="facts">${entries.map(([name, value]) => markup`<div><dt>${name}</dt><dd>${value}</dd></div>`)}</dl>`;
}

export function table(head: readonly string[], rows: readonly (readonly Content[])[]): Markup {
  const body = rows.map((cells) => markup`<tr>${cells.map((cell) => markup`<td>${cell}</td>`)}</tr>\n`);
  const names = head.map((name) => markup`<th scope="col">${name}</th>`);
  return markup`<div class="scroll" tabindex="0"><table><thead><tr>${names}</tr></thead><tbody>${body}</tbody></table></div>`;
}

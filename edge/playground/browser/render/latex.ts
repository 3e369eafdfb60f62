import temml from 'temml';
import { type Child, h } from '../dom.js';

// Past these bounds LaTeX is shown as its source. They limit the drawing only: the API grades the whole text.
const FORMULA_LENGTH = 1000;
const FORMULAS = 200;
// A macro that doubles its argument outgrows any cap on the number of expansions.
const DEFINITION = /\\(?:[egx]?def|let|futurelet|(?:re)?newcommand|providecommand)(?![a-zA-Z])/;

const CLOSERS: Record<string, string> = { $$: '$$', $: '$', '\\[': '\\]', '\\(': '\\)' };

function formula(tex: string, { displayMode = false, source = tex } = {}): HTMLElement {
  if (tex.length > FORMULA_LENGTH || DEFINITION.test(tex)) return h('code', {}, source);
  const holder = h('span');
  try {
    // To TeX a bare % begins a comment, which would hide the rest of an answer.
    const escaped = tex.replace(/(?<!\\)%/g, '\\%');
    temml.render(escaped, holder, { displayMode, throwOnError: true, trust: false, maxExpand: 500, maxSize: [5, 50] });
    return holder;
  } catch {
    return h('code', {}, source);
  }
}

/** Where the formula that `opener` began ends, in the text after it; -1 if it does not. */
function endOf(opener: string, rest: string): number {
  // As in Pandoc: a formula has no space just inside its dollars and no digit after them, which tells it from two prices.
  if (opener === '$') return /^[^\s$](?:[^$]*[^\s$])?(?=\$(?!\d))/.exec(rest)?.[0].length ?? -1;
  if (opener in CLOSERS) return rest.indexOf(CLOSERS[opener]);
  let depth = 1;
  for (const { 0: token, index } of rest.matchAll(/\\.|[{}]/g)) {
    depth += Number(token === '{') - Number(token === '}');
    if (depth === 0) return index + 1;
  }
  return -1;
}

/** Text in which delimited formulas and bare boxes are typeset. */
export function prose(text: string): HTMLElement {
  const openers = /\\[\\$]|\$\$?|\\[[(]|\\(?:boxed|fbox)\{/g;
  const parts: Child[] = [];
  let shown = 0;
  for (let tried = 0; tried < FORMULAS; tried++) {
    const match = openers.exec(text);
    if (!match) break;
    const [opener] = match;
    if (opener === '\\\\' || opener === '\\$') continue;
    const rest = text.slice(openers.lastIndex, openers.lastIndex + FORMULA_LENGTH);
    const length = endOf(opener, rest);
    if (length < 0) continue;
    const end = openers.lastIndex + length + (CLOSERS[opener]?.length ?? 0);
    const source = text.slice(match.index, end);
    const tex = opener in CLOSERS ? rest.slice(0, length) : source;
    parts.push(
      text.slice(shown, match.index),
      formula(tex, { displayMode: opener === '$$' || opener === '\\[', source }),
    );
    shown = end;
    openers.lastIndex = end;
  }
  return h('div', { class: 'prose' }, ...parts, text.slice(shown));
}

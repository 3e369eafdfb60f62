// The fenced blocks of a reply, as chat models write them, which is less tidily than Markdown asks.

export interface Block {
  /** In lower case. Empty if the fence names none. */
  language: string;
  text: string;
  isClosed: boolean;
}

/**
 * A string of JSON, of any length. It starts only where a key or a value can, so one
 * search ends where the next could start, and all together take linear time.
 */
export const JSON_STRING = /"(?<=(?:^|[[{:,>\n])[ \t]{0,200}")[^"\\\n]*(?:\\.[^"\\\n]*)*"(?=[ \t]*(?:[,:}\]`\r\n]|$))/;

/** The source of a pattern for JavaScript's comments, strings and regular expressions, where anything may stand. */
export const CODE_SPAN = [
  /\/\/.*/,
  /\/\*[^]*?(?:\*\/|$)/,
  JSON_STRING,
  /"(?:\\.|[^"\\\n]){0,500}"/,
  /'(?:\\.|[^'\\\n]){0,500}'/,
  /`[^]*?(?:(?<!\\)`|(?<=[^\\]\\\\)`|$)/,
  /\/(?<=(?:[(=,:[!&|?>]|return) ?\/)(?:\\.|[^/\\\n]){1,500}\//,
]
  .map(({ source }) => source)
  .join('|');

export const isJavaScript = (language: string): boolean =>
  /^(?:[cm]?js|jsx|javascript|node(?:js)?|es6)$/.test(language);

/** `pattern` is global or sticky. */
export function matchFrom(pattern: RegExp, text: string, from: number): RegExpExecArray | undefined {
  pattern.lastIndex = from;
  return pattern.exec(text) ?? undefined;
}

const FENCE = /`{3,}|~{3,}/g;
const FENCE_IN_CODE = new RegExp(`(${FENCE.source})|${CODE_SPAN}`, 'g');
/** A language, with what documentation tools let follow it: a file's name, `title="a"`, `{1,3}` or plain words. */
const INFO =
  /[ \t]*\{?([\w+#.-]{0,30})\}?(?::\S{1,99})?(?: +(?:\w+=(?:"[^"\n]*"|\w+)|\{[\d,-]+\}|[\w./-]+)){0,6}[ \t]*(?:\r?\n|$)/y;
const BARE_INFO = /[\w+#-]{0,30}[ \t]*(?:\r?\n|$)/y;
const NAMED_INFO = /[a-zA-Z][\w+#-]{0,30}[ \t]*\r?\n/y;
const LANGUAGE_BEFORE_CODE = /(?:(javascript|js|json)\b[ \t]*)?/iy;
const START_OF_CODE = /(?:javascript|js|json|function|const|let|var|class|export|async)\b/iy;
const END_OF_LINE = /[ \t]*(?:\r?\n|$)/y;

const startsLine = (text: string, at: number): boolean =>
  /(?:^|\n)[ \t]*$/.test(at > 40 ? `.${text.slice(at - 40, at)}` : text.slice(0, at));

/** Where a block's text starts, if the fence opens one. Within a line, a fence may be a mere mention. */
function openingAt(
  text: string,
  { 0: fence, index }: RegExpExecArray,
): { language: string; start: number } | undefined {
  const after = index + fence.length;
  const isLate = !startsLine(text, index);
  if (isLate && fence[0] === '~') return undefined;
  const info = !isLate || matchFrom(BARE_INFO, text, after) ? matchFrom(INFO, text, after) : undefined;
  if (!info && isLate && !matchFrom(START_OF_CODE, text, after)) return undefined;
  const [{ length }, language = ''] = info ?? matchFrom(LANGUAGE_BEFORE_CODE, text, after) ?? [''];
  return { language: language.toLowerCase(), start: after + length };
}

/** The first fence like `fence` outside comments and strings. */
function fenceInCode(text: string, from: number, fence: string): RegExpExecArray | undefined {
  let found = matchFrom(FENCE_IN_CODE, text, from);
  while (found && !(found[1]?.startsWith(fence) && (fence[0] === '`' || startsLine(text, found.index)))) {
    found = matchFrom(FENCE_IN_CODE, text, found.index + found[0].length);
  }
  return found;
}

/** The first fence like `fence` that starts or ends a line. */
function fenceInText(text: string, from: number, fence: string): RegExpExecArray | undefined {
  for (let found = matchFrom(FENCE, text, from); found; found = matchFrom(FENCE, text, FENCE.lastIndex)) {
    const { 0: other, index } = found;
    if (!other.startsWith(fence)) continue;
    if (startsLine(text, index)) return found;
    if (fence[0] === '`' && matchFrom(END_OF_LINE, text, index + other.length)) return found;
  }
  return undefined;
}

/** The blocks in order. One that the text's end or another's opening cuts off is not closed. */
export function fencedBlocks(text: string): Block[] {
  const blocks: Block[] = [];
  const opensAnother = ({ 0: fence, index }: RegExpExecArray): boolean =>
    startsLine(text, index) && matchFrom(NAMED_INFO, text, index + fence.length) !== undefined;
  // A comment or string that never ends is read to the text's end, which is too costly to do for every block.
  let misreadings = 0;
  let fence = matchFrom(FENCE, text, 0);
  while (fence) {
    const opening = openingAt(text, fence);
    let next = fence.index + fence[0].length;
    if (opening) {
      const { language, start } = opening;
      const isCode = (language === '' || language === 'json' || isJavaScript(language)) && misreadings < 4;
      let closing = isCode ? fenceInCode(text, start, fence[0]) : undefined;
      if (!closing || opensAnother(closing)) {
        misreadings += Number(isCode);
        closing = fenceInText(text, start, fence[0]);
      }
      const isClosed = closing !== undefined && !opensAnother(closing);
      const end = closing?.index ?? text.length;
      const lineStart = startsLine(text, end) ? text.lastIndexOf('\n', end - 1) : end;
      blocks.push({ language, text: text.slice(start, Math.max(start, lineStart)), isClosed });
      next = end + (isClosed ? (closing?.[0].length ?? 0) : 0);
    }
    fence = matchFrom(FENCE, text, next);
  }
  return blocks;
}

import { outsideReasoning } from '../reasoning.js';

const FENCE = /^[ \t]*(`{3,}|~{3,})(.*)$/;
/** Models often open a block at the end of a sentence, and close one at the end of a line of code. */
const [LATE_OPENING, EARLY_CLOSING] = [/[^`](```)[\w+#-]*$/, /[^`]```$/];

/** The last fenced block outside the reasoning. If that one was cut off, an earlier one does not stand in for it. */
export function lastProgram(response: string): string | undefined {
  let last: string | undefined;
  let open: { fence: string; lines: string[] } | undefined;
  for (const whole of outsideReasoning(response).split('\n')) {
    const line = whole.trimEnd();
    const [, fence = '', rest = ''] = FENCE.exec(line) ?? [];
    if (!open) {
      if (rest.endsWith('```')) last = rest.slice(0, -3).replace(/^(?:javascript|js)\s/i, '');
      else if (fence || LATE_OPENING.test(line.slice(-30))) open = { fence: fence || '```', lines: [] };
    } else if (fence.startsWith(open.fence) && rest === '') {
      [last, open] = [open.lines.join('\n'), undefined];
    } else if (open.fence === '```' && EARLY_CLOSING.test(line.slice(-4))) {
      [last, open] = [[...open.lines, line.slice(0, -3)].join('\n'), undefined];
    } else open.lines.push(whole);
  }
  return open ? undefined : last;
}

import { type Markup, markup } from '../markup.js';
import { tenth } from './axes.js';
import type { Chart } from './chart.js';
import { strokeOf } from './marks.js';

const LINE_HEIGHT = 17;
/** SVG cannot wrap text, and the reader's font is not known, so widths are a generous guess. */
const CHARACTER_WIDTH = 6.9;
const SWATCH = 28;

export const MARK_STROKE = markup`stroke="currentColor" stroke-dasharray="1 4" stroke-width="1.3"`;

/** The keys of a chart, flowing from `top` between `left` and `right`. */
export function legend(
  { series, marks = [] }: Chart,
  box: { left: number; right: number; top: number },
): { keys: Markup[]; height: number } {
  const entries = [
    ...series
      .filter(({ label }) => label)
      .map((one) => ({ label: one.label, stroke: markup`${strokeOf(one)} stroke-width="2"` })),
    ...marks.map(({ label }) => ({ label, stroke: MARK_STROKE })),
  ];
  const fitting = Math.floor((box.right - box.left - SWATCH) / CHARACTER_WIDTH);
  let x = box.left;
  let y = box.top;
  const keys = entries.map(({ label, stroke }) => {
    const lines = label.match(new RegExp(`.{1,${fitting}}`, 'gsu')) ?? [];
    const width = SWATCH + Math.min(label.length, fitting) * CHARACTER_WIDTH;
    if (x > box.left && x + width > box.right) [x, y] = [box.left, y + LINE_HEIGHT];
    const texts = lines.map(
      (text, index) => markup`<text x="${tenth(x + SWATCH)}" y="${y + 12 + index * LINE_HEIGHT}">${text}</text>`,
    );
    const key = markup`<path d="M${tenth(x)},${y + 8}h23" ${stroke}/>${texts}`;
    [x, y] = [x + width + 12, y + (lines.length - 1) * LINE_HEIGHT];
    return key;
  });
  return { keys, height: keys.length > 0 ? y + LINE_HEIGHT - box.top : 0 };
}

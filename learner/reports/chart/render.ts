import { type Content, type Markup, markup, raw } from '../markup.js';
import { axes, scalesFor, tenth } from './axes.js';
import type { Chart } from './chart.js';
import { legend, MARK_STROKE } from './legend.js';
import { band, curve } from './marks.js';
import { thin } from './thin.js';

const PAGE_SIZE = { width: 400, plotHeight: 180, padding: 0 };
const FILE_SIZE = { width: 600, plotHeight: 260, padding: 14 };

// A file brings its own background, since the page that shows it may not have the reader's colour scheme.
const FILE_STYLE =
  'svg{color:#1f2328}.back{fill:#fff}@media(prefers-color-scheme:dark){svg{color:#e6ebf1}.back{fill:#0d1117}}';

function draw(whole: Chart, { width, plotHeight, padding }: typeof PAGE_SIZE, backdrop?: Content): Markup {
  const chart = { ...whole, series: whole.series.map((series) => ({ ...series, points: thin(series.points) })) };
  const { title, subtitle, series, marks = [], xLabel = 'step' } = chart;
  const top = padding + (subtitle ? 48 : 32);
  const bottom = top + plotHeight;
  const scales = scalesFor(chart, [padding, width - padding - 18], [bottom, top]);
  const [left, right] = scales.x.range();
  const { keys, height: legendHeight } = legend(chart, { left: padding + 2, right: width - padding, top: bottom + 38 });
  const height = bottom + 40 + legendHeight + padding;
  const plot = series.some(({ points }) => points.some(({ y }) => y !== null))
    ? [
        axes(scales, xLabel),
        series.map((one) => band(one, scales)),
        marks.map(({ y }) => markup`<path class="mark" d="M${left},${tenth(scales.y(y))}H${right}" ${MARK_STROKE}/>`),
        series.map((one) => curve(one, scales)),
        keys,
      ]
    : markup`<text x="${width / 2}" y="${top + plotHeight / 2}" text-anchor="middle" opacity=".75">Not measured</text>`;
  return markup`<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img" font-family="system-ui,Helvetica,Arial,sans-serif" font-size="12" fill="currentColor" stroke-linecap="round" stroke-linejoin="round">
<title>${title}</title>${backdrop}
<text x="${padding}" y="${padding + 15}" font-size="14" font-weight="600">${title}</text>
${subtitle && markup`<text x="${padding}" y="${padding + 32}" opacity=".75">${subtitle}</text>`}
${plot}
</svg>`;
}

/** Captioned charts, as many to a row as fit. */
export function chartGrid(charts: readonly Chart[]): Markup {
  const figures = charts.map(
    (chart) =>
      markup`<figure id="${chart.id}">${draw(chart, PAGE_SIZE)}${chart.caption && markup`<figcaption>${chart.caption}</figcaption>`}</figure>\n`,
  );
  return markup`<div class="grid">${figures}</div>`;
}

/** The text of an SVG file that needs nothing else. */
export function chartFile(chart: Chart): string {
  const backdrop = markup`<style>${raw(FILE_STYLE)}</style><rect class="back" width="100%" height="100%" rx="6" fill="#fff"/>`;
  return `${draw(chart, FILE_SIZE, backdrop)}\n`;
}

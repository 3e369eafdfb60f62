import { expect, it } from 'vitest';
import { range } from '../../../shared/arrays.js';
import type { Chart, Point } from './chart.js';
import { chartFile } from './render.js';
import { thin } from './thin.js';

const pointsOf = (values: (number | null)[]): Point[] => values.map((y, x) => ({ x, y }));
const draw = (points: Point[], changes: Partial<Chart> = {}): string =>
  chartFile({ id: 'test', title: 'Test', series: [{ label: '', colour: 0, points }], ...changes });

function corners(svg: string, kind: string): number[][] {
  const path = new RegExp(`class="${kind}" d="([^"]*)"`).exec(svg)[1];
  return [...path.matchAll(/([\d.]+),([\d.]+)/g)].map(([, x, y]) => [Number(x), Number(y)]);
}

it('draws a value level with its tick label and with a mark of the same value', () => {
  const svg = draw(pointsOf([0.7, 0.75, 0.95]), { marks: [{ y: 0.75, label: 'ceiling' }] });
  const [, height] = corners(svg, 'curve')[1];
  expect(corners(svg, 'mark')[0][1]).toBe(height);
  expect(svg).toContain(`y="${height + 4}">0.75</text>`);
});

it('breaks a line at null, shows a lone point as a dot, and does not stretch the axis to 0', () => {
  const svg = draw(pointsOf([0.5, 0.6, null, 0.7, null, 0.8, 0.9]));
  expect(/class="curve" d="([^"]*)"/.exec(svg)[1].match(/M/g)).toHaveLength(3);
  expect(svg.match(/<circle/g)).toHaveLength(1);
  expect(svg).not.toContain('>0.4</text>');
});

it('says so when there is nothing but null', () => {
  expect(draw(pointsOf([null, null]))).toContain('Not measured');
});

it('cuts a band off at the limits of its quantity', () => {
  const points: Point[] = [0, 1].map((x) => ({ x, y: x, interval: [x - 3, x + 3] }));
  const svg = draw(points, { limits: [0, 1] });
  const heights = (kind: string): Set<number> => new Set(corners(svg, kind).map(([, y]) => y));
  expect(heights('band')).toEqual(heights('curve'));
});

it.each([0, 1, 1e-9, -3, 1e7])('draws a level line at %d', (level) => {
  const svg = draw(pointsOf([level, level]));
  expect(corners(svg, 'curve')).toHaveLength(2);
  expect(svg).not.toContain('NaN');
});

it('thins a long curve without losing its ends, a spike, a dip, a gap or its widest interval', () => {
  const points = pointsOf(range(5000).map((x) => ({ 1234: 9, 1236: -9 })[x] ?? Math.sin(x)));
  points[3001].y = null;
  points[4002].interval = [-5, 5];
  const kept = thin(points).map(({ x }) => x);
  expect(kept.length).toBeLessThan(400);
  expect(kept).toEqual(expect.arrayContaining([0, 1234, 1236, 3001, 4002, 4999]));
  expect(kept).toEqual(kept.toSorted((a, b) => a - b));
});

import type { Interval } from '../../../shared/statistics.js';
import type { Figure } from '../evaluation.js';

export interface Point {
  x: number;
  /** Null was not measured, and breaks the line. */
  y: number | null;
  interval?: Interval | null;
  /** The values behind `y`, if it is a mean. */
  count?: number;
}

export const pointAt = (x: number, figure: Figure | null | undefined): Point => ({
  x,
  y: figure?.value ?? null,
  interval: figure?.interval,
});

export interface Series {
  label: string;
  /** Indexes of the palette's colours and dashes. */
  colour: number;
  dash?: number;
  points: Point[];
}

export interface Chart {
  /** Fit for a file name. */
  id: string;
  title: string;
  /** A short line inside the picture, so that it stays with an exported plot. */
  subtitle?: string;
  caption?: string;
  series: Series[];
  /** Default: "step". Its ticks are whole numbers. */
  xLabel?: string;
  /** Default: the extent of the points. */
  xRange?: Interval;
  /** What the quantity can be. A band is cut off there. */
  limits?: Interval;
  /** Dotted levels. */
  marks?: { y: number; label: string }[];
}

// After Okabe and Ito's colours for colour-blind readers, moved so that each shows on white and on near-black.
const COLOURS = ['#2f86d1', '#dd8500', '#009e73', '#cc62a8', '#8873e6', '#d9503c', '#8a8f2a', '#7d8894'];
const DASHES = ['', '6 4', '1 4', '9 4 1 4', '12 6', '4 3 1 3 1 3'];

export const COLOUR_COUNT = COLOURS.length;
export const colourOf = ({ colour }: Series): string => COLOURS[colour % COLOURS.length];
export const dashOf = ({ dash = 0 }: Series): string => DASHES[dash % DASHES.length];
